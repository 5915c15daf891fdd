"""A scene in words and numbers: each city's policy, the notices and the table of results."""

from collections.abc import Iterable, Iterator

from analysis.explore.examples import STAYING
from analysis.explore.scene import CITIES, Scene
from analysis.explore.terms import TERMS
from schelling import Model

TAXES = {"static": "a flat tax", "threshold": "a threshold tax"}
COSTS = {
    "mean_paid": "Paid, per resident and step",
    "mean_received": "Received, per resident and step",
    "mean_tax_bill": "Bill: paid plus received",
    "mean_alpha_faced": "Tax rate α of the average resident",
    "mean_alpha": "Tax rate α of the average block",
}


def _policies(model: Model) -> list[str]:
    tax = [TAXES.get(model.policy, "an aimed tax")] if model.alpha else []
    return tax + ["a subsidy"] * (model.subsidy > 0) + ["a quota"] * (model.quota is not None)


def heading(city: str, model: Model) -> str:
    policies = " and ".join(_policies(model)) if model.taxed_steps else ""
    return f'<h2 style="color:{CITIES[city]}">City {city}: {policies or "no policy"}</h2>'


def readings(scene: Scene, city: str, time: int) -> str:
    """The measures of the map that is shown."""
    index = list(CITIES).index(city)
    text = f'Mean utility <b id="now-{city}">{scene.utility[index, time]:.3f}</b>'
    if (apart := scene.dissimilarity) is not None:
        text += f', dissimilarity <b id="apart_now-{city}">{apart[index, time]:.3f}</b>'
    return text if scene.settled[index] else f"{text}. <mark>Not settled</mark>"


def if_they_stay(staying: Scene) -> str:
    """For an example in which content residents wander, the result if they do not."""
    apart = staying.dissimilarity
    measure, curves = (
        ("mean utility", staying.utility) if apart is None else ("dissimilarity", apart)
    )
    return (
        f"With a moving cost of {STAYING}, so that content residents stay, the {measure} ends "
        f"at {curves[0, -1]:.2f} in A and {curves[1, -1]:.2f} in B."
    )


def notices(scene: Scene) -> str:
    return "".join(f'<div role="status">{sentence}</div>' for sentence in _cautions(scene))


def _cautions(scene: Scene) -> Iterator[str]:
    """What is allowed, but does not mean what it seems to."""
    for city, model, settled in zip(CITIES, scene.models, scene.settled, strict=True):
        if not settled:
            yield (
                f"City {city} has not settled by step {scene.steps}, so its numbers are still "
                "changing. Raise “Steps” to see how it goes on."
            )
        if not model.taxed_steps:
            yield (
                f"City {city}'s policy never acts, since it starts too late or stops too early. "
                f"The run has {scene.steps} steps."
            )
        elif model.quota is not None and model.moving_cost and not model.turnover:
            yield f"City {city}'s quota only bars moves, so it needs turnover if residents stay."
    both = scene.models[0]
    if both.groups == 1 and both.utility_of == "share":
        yield "With one group every share is 1, so all blocks are alike. Add a group."
    elif both.utility_shape == "step" and not both.moving_cost:
        yield "Content residents keep moving here. A moving cost makes them stay."


def results_table(scene: Scene) -> str:
    def row(key: str, title: str, values: Iterable[float] | None = None) -> str:
        values = [getattr(run, key) for run in scene.runs] if values is None else values
        cells = zip(CITIES, values, strict=True)
        numbers = "".join(f'<td id="{key}-{city}">{value:.3f}</td>' for city, value in cells)
        numbers = numbers.replace(">nan<", ">none<")
        return f'<tr><th title="{TERMS.get(key, title)}">{title}</th>{numbers}</tr>'

    heads = "".join(
        f'<td style="color:{color}"><b>City {city}</b></td>' for city, color in CITIES.items()
    )
    rows = [f'<tr><th class="part">At the last step, {scene.steps}</th>{heads}</tr>']
    rows.append(row("utility", "Mean utility U/N"))
    if (apart := scene.dissimilarity) is not None:
        rows.append(row("group_dissimilarity", "Dissimilarity of groups", apart[:, -1]))
        rows.append(row("moran", "Moran's I of group 0", scene.moran))
    rows.append(row("relocated", "Share who have relocated"))
    rows.append('<tr><th colspan="3" class="part">Costs: means over the whole run</th></tr>')
    rows += [row(name, title) for name, title in COSTS.items()]
    return f"<table>{''.join(rows)}</table>"


def glossary() -> str:
    lines = "".join(f"<p>{line}</p>" for line in TERMS.values())
    return f"<details><summary>What the terms mean</summary>{lines}</details>"
