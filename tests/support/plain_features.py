"""A slow, plain version of the similarity `features`."""

import numpy as np


def responses(series, dilation, *heavy):
    kernel = np.zeros(8 * dilation + 1)
    kernel[::dilation] = [2 / 3 if tap in heavy else -1 / 3 for tap in range(9)]
    return np.correlate(np.pad(series, 4 * dilation), kernel, "valid")


def pattern_shares(rows, table, thresholds):
    pairs = list(zip(table, thresholds, strict=True))
    return np.array(
        [[np.mean(responses(row, *pattern) > limit) for pattern, limit in pairs] for row in rows]
    )


def interval_quantiles(rows, depth, count=5):
    length, found = rows.shape[1], []
    for pieces in 2 ** np.arange(depth):
        for piece in range(pieces):
            interval = rows[:, piece * length // pieces : (piece + 1) * length // pieces]
            found += list(np.quantile(interval, np.linspace(0, 1, count), axis=1))
    return np.transpose(found)


def unit(rows):
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def balanced_features(series, patterns):
    """For one channel of 18 to 257 time points, given the thresholds of its patterns."""
    series = unit(series - series.mean(axis=1, keepdims=True)) * series.shape[1] ** 0.5
    slope = np.diff(series)
    smooth = np.array([np.convolve(np.pad(row, 2, "edge"), np.ones(5), "valid") for row in slope])
    spectrum = np.abs(np.fft.rfft(series))[:, 1:]
    shares = map(pattern_shares, (series, slope), patterns.tables, patterns.thresholds)
    views = (series, smooth, np.diff(slope), spectrum)
    parts = [np.sqrt(share) - np.sqrt(1 - share) for share in shares]
    parts += [np.hstack([interval_quantiles(view, 4) for view in views])]
    parts = [part[:, part.std(axis=0) > 1e-5] for part in parts]
    parts = [part / part.std(axis=0) for part in parts] + [spectrum]
    return np.hstack(
        [
            weight**0.5 * unit(part - part.mean(axis=0))
            for weight, part in zip((3, 1.5, 2, 1), parts, strict=True)
        ]
    )


def vectors(features):
    left, singular, _ = np.linalg.svd(features - features.mean(axis=0), full_matrices=False)
    kept = min(32, len(features) // 2)
    return unit(left[:, :kept] * (singular[:kept] ** 2 - singular[kept] ** 2) ** 0.25)
