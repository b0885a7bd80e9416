"""`ConfidenceLimits` and R's class `sbconf`."""

from dataclasses import replace

import numpy as np

from pyscaleboot.core.errors import InputError
from pyscaleboot.intervals.result import ConfidenceLimits
from pyscaleboot.intervals.sbconf import with_stored_limits
from pyscaleboot.r.format.node import Node, doubles, record, strings
from pyscaleboot.r.objects.counts import read_replicates, write_replicates
from pyscaleboot.r.objects.fits import read_fit, write_fit
from pyscaleboot.r.objects.originals import keep
from pyscaleboot.r.objects.values import carried, carrying

_NOT_IN_R = ("se", "status", "reason", "pfit")


def read_sbconf(node: Node) -> ConfidenceLimits:
    fit, thresholds = read_fit(node["fits"]), node["ts"].floats()
    probs, limit = node["probs"].floats(), node["cv"].floats()
    if len(thresholds) != len(fit) or len(probs) != len(limit):
        raise InputError("its ts and fits, or its probs and cv, differ in length")
    conf = with_stored_limits(
        read_replicates(node),
        probs=probs,
        limit=limit,
        model=node["model"].text(),
        k=node["k"].number(),
        s=node["s"].number(),
        sp=node["sp"].number(),
        thresholds=thresholds,
        fit=fit,
        r_extras=keep(node),
    )
    more = carried(node)
    if not np.array_equal(more.get("limit", ()), limit, equal_nan=True):
        return conf
    return replace(conf, **{name: more[name] for name in _NOT_IN_R})


def write_sbconf(conf: ConfidenceLimits, original: Node) -> Node:
    earlier, replicates = original.get("fits"), write_replicates(conf.replicates, original)
    fits = write_fit(conf.fit, earlier)
    if len(earlier) == len(fits):  # R leaves most of these unnamed, and out of `bps`
        fits = fits.with_attributes({key: earlier.attribute(key) for key in ("names", "bps")})
    middle = np.median([np.median(scale) for scale in conf.replicates.values])
    parts = {
        **{key: replicates[key] for key in ("stat", "nb", "sa")},
        "ts": doubles(conf.thresholds),
        "ts0": original.get("ts0") or doubles(middle),
        "fits": fits,
        "probs": doubles(conf.probs),
        "model": strings(conf.model),
        "k": doubles(conf.k),
        "s": doubles(conf.s),
        "sp": doubles(conf.sp),
        "cv": doubles(conf.limit, [f"{prob:.15g}" for prob in conf.probs]),
    }
    more = {} if original else {name: getattr(conf, name) for name in ("limit", *_NOT_IN_R)}
    return carrying(record(parts, "sbconf"), carried(replicates) | more, is_ours=not original)
