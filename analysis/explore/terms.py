"""A line on each term, for the controls' tooltips and for the list at the foot of the page."""

# By the name of its control or its row in the table.
TERMS = {
    "density": "Density: the share of the city's cells in which somebody lives.",
    "blocks": "Blocks: how the city's 2,500 cells are divided. A square on the map is a block.",
    "groups": "Groups: the kinds of resident, counted from group 0.",
    "start": "Start: a sorted city has its groups apart, and a crowded one has its residents "
    "packed into blocks that are at least 75% full.",
    "group_share": "Group 0's share: its part of all residents. The others split the rest evenly.",
    "utility_of": "A resident looks at its own group's part of a block's cells (density), or at "
    "its part of the block's residents (share).",
    "utility_shape": "Utility: how content a resident is. 1 is the best.",
    "wanted": "Wanted w: the density or share that a resident likes best or, for a step, the "
    "least that it accepts.",
    "first_wanted": "Group 0's w: what that group wants, if it differs from the others.",
    "nearby": "Nearby λ: how much a resident of the eight blocks around counts, where one of "
    "the same block counts 1.",
    "moving_cost": "Moving cost: the utility that a move must gain to be worth making. With none, "
    "a coin decides a move that gains nothing.",
    "turnover": "Turnover: the share of each step's movers who must leave home, as if for a job.",
    "move_rate": "Move rate r: the share of residents who may move in one step.",
    "temperature": "Temperature T: how much chance there is in a decision to move.",
    "steps": "Steps: how long the cities run. If it is empty, they run for 4/r steps.",
    "seed": "Seed: picks the random draws. The same seed gives the same cities.",
    "policy": "Tax: makes a mover bear a share α of what the move does to the other residents.",
    "alpha": "Tax level ᾱ: the mean of the blocks' rates α. A threshold tax has it as its top "
    "rate, which every taxed block pays.",
    "alpha_center": "Tax centre c: the density or share at which the rate peaks, or from which "
    "a threshold tax is levied.",
    "subsidy": "Subsidy: what a resident receives in a step, in units of utility, where its group "
    "is absent. It falls to nothing where the group has its part of the whole city.",
    "quota": "Quota: bars a move that would put a group's density or share in a block more than "
    "this margin above that in the whole city. Nobody is evicted.",
    "tax_start": "Starts at step: the first step with the tax, the subsidy and the quota.",
    "tax_end": "Stops at step: the first step without them.",
    "utility": "U/N: the residents' mean utility. Payments are no part of it.",
    "group_dissimilarity": "Dissimilarity: 0 if every block has the city's mix of groups, and 1 "
    "if no block has two groups. Chance alone gives more than 0.",
    "moran": "Moran's I: near 0 if group 0's blocks are scattered, and near 1 if they join into "
    "a district.",
    "relocated": "Relocated: the least share of residents who have changed block since the start.",
    "mean_tax_bill": "Bill: what a resident pays plus what it receives in a step, in units of "
    "utility. A tax also rewards those who do their neighbours good.",
}
