"""Whether the blocks of one group lie side by side, or are scattered."""

import numpy as np
import xarray as xr

from analysis.reading.dataset import named
from analysis.reading.places import Adjacency, adjacency
from analysis.stats.distributions import check_several_blocks
from analysis.stats.groups import group_counts
from schelling import City
from schelling.places import adjacency_matrix


def clustering(dataset: xr.Dataset | City, *, history: bool = False) -> xr.Dataset:
    """Indices of how far each group's blocks join into districts. They need adjacent blocks.

    Each sets one group against all the others, and leaves out the empty blocks. If only some
    blocks or groups are selected, the indices are among those alone.

    Parameters
    ----------
    dataset : xarray.Dataset or City
        A store or a selection from one, or a city with groups. An invented city has its blocks in
        rows. Any other needs shapes, or ``City(adjacent=...)``.
    history : bool
        Describe every step, along `time`, and not only the last.

    Returns
    -------
    xarray.Dataset
        By the swept parameters, `seed` and `group`. `moran` is Moran's I of the group's share: near
        1 if it lives in districts, near 0 if its blocks are scattered, and NaN if its share is the
        same everywhere. `spatial_dissimilarity` is Morrill's index: Duncan's, less the mean
        difference in that share between adjacent blocks.

    Examples
    --------
    >>> import analysis
    >>> from schelling import City
    >>> groups = {"owners": [9, 9, 1, 1], "renters": [1, 1, 9, 9]}
    >>> street = City(groups=groups, adjacent=[(0, 1), (1, 2), (2, 3)])
    >>> analysis.clustering(street).moran.values.round(2).tolist()
    [0.5, 0.5]
    """
    counts = group_counts(dataset, "residents_history" if history else "residents")
    check_several_blocks(counts)
    pairs_of, blocks = adjacency(dataset)
    moran, dissimilarity = xr.apply_ufunc(
        _in_each_city,
        counts.chunk(block=-1, group=-1) if counts.chunks else counts,
        blocks,
        kwargs={"pairs_of": pairs_of},
        input_core_dims=[["group", "block"], []],
        output_core_dims=[["group"]] * 2,
        dask="parallelized",
        output_dtypes=[float] * 2,
    )
    return xr.Dataset(
        {
            "moran": named(moran, "moran", "Moran's I"),
            "spatial_dissimilarity": named(
                dissimilarity, "spatial_dissimilarity", "spatial dissimilarity"
            ),
        }
    )


def _in_each_city(
    counts: np.ndarray, blocks: np.ndarray, pairs_of: Adjacency
) -> tuple[np.ndarray, np.ndarray]:
    """Invented cities with different numbers of `blocks` have different pairs."""
    blocks = np.broadcast_to(blocks, counts.shape[:-2])
    moran, dissimilarity = np.full((2, *counts.shape[:-1]), np.nan)
    for size in np.unique(blocks):
        pairs, runs = pairs_of(int(size)), blocks == size
        own = np.nan_to_num(counts[runs])
        everybody = own.sum(axis=1, keepdims=True)
        with np.errstate(invalid="ignore", divide="ignore"):  # what is undefined is NaN
            share = own / everybody
            moran[runs] = _moran(share, pairs)
            contrast = _mean(abs(share[..., pairs[:, 0]] - share[..., pairs[:, 1]]))
            dissimilarity[runs] = _duncan(own, everybody - own) - contrast
    return moran, dissimilarity


def _moran(share: np.ndarray, pairs: np.ndarray) -> np.ndarray:
    """Moran (1950), with each block's weights adding up to 1. An empty block's share is NaN."""
    blocks = share.shape[-1]
    weights = adjacency_matrix(pairs, blocks)

    def sum_around(values: np.ndarray) -> np.ndarray:
        return (values.reshape(-1, blocks) @ weights).reshape(values.shape)

    z = share - _mean(share)[..., None]
    mean_around = sum_around(np.nan_to_num(z)) / sum_around(np.isfinite(z))
    varies = np.fmax.reduce(share, axis=-1) > np.fmin.reduce(share, axis=-1)
    return np.where(varies, _mean(z * mean_around) / _mean(z**2), np.nan)


def _duncan(own: np.ndarray, others: np.ndarray) -> np.ndarray:
    own, others = (counts / counts.sum(axis=-1, keepdims=True) for counts in (own, others))
    return abs(own - others).sum(axis=-1) / 2


def _mean(values: np.ndarray) -> np.ndarray:
    """Of what is known along the last axis, without the warning of `np.nanmean`."""
    return np.nansum(values, axis=-1) / np.isfinite(values).sum(axis=-1)
