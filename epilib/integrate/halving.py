"""The default scheme's rare path: one lane's step, halved by Brownian bridge where it must be.

1. Halve while the step is too coarse. The rule looks at the state alone, as a rule that looked at
   the increment would bias the path if it fired often.
2. As a backstop, halve a step whose result is negative.

Square-root noise is too coarse at any step near zero, which it really reaches. There the halving
ends early, in `_near_root`. Whatever is still negative after all halvings is the model's doing.
"""

import math

from epilib.integrate.intrinsics import COARSE, NEAR_ROOT, call_step, jit
from epilib.integrate.job import MAX_HALVINGS, Job, Kernel, Mask, Workspace
from epilib.integrate.streams import direction, next_word, radius
from epilib.model.symbols import Array

ROOT_HALVINGS = 4
MAX_SPLITS = 2**21
"""Bounds the work in one step, so that a very stiff model does not refine for ever."""


@jit
def is_sound(x: Array, lane: int, signed: Mask) -> bool:
    sound = True
    for i in range(len(signed)):
        sound &= abs(x[i, lane]) < math.inf and (signed[i] or x[i, lane] >= 0)
    return sound


@jit
def halve(
    job: Job, work: Workspace, x: Array, dw: Array, y: Array, lanes: int, lane: int, t: float
) -> float:
    """Take the lane from x to y. If it fails, return the share of the step then left; else NaN."""
    a, b = work.single[0], work.single[1]
    states, noises = job.roots.shape
    for i in range(len(x)):
        a[i, 0] = x[i, lane]
    for k in range(noises):
        work.pending[0, k] = dw[k * lanes + lane]
    work.depths[0] = 0
    full, taken, left = job.t_end / job.steps, 0.0, math.nan
    top = splits = 0
    while top >= 0 and not job.stop[0]:
        depth, w = work.depths[top], work.pending[top]
        share = 1.0 / (1 << depth)
        now, h = t + taken * full, share * full
        flags = _step(job.step, job, work, w, b, now, h)
        if math.isnan(left):
            may_split = depth < MAX_HALVINGS and splits < MAX_SPLITS
            split = bool(flags & COARSE or (flags & NEAR_ROOT and depth < ROOT_HALVINGS))
            if flags & NEAR_ROOT and not (split and may_split):
                _near_root(job, work, w, now, h)
            if may_split and (split or _is_negative(b, job.signed)):
                _bridge(work, top, lane, h)
                top, splits = top + 1, splits + 1
                continue
            if depth == MAX_HALVINGS and _is_negative(b, job.signed):
                _from_zero(job, work, w, now, h)
            if not is_sound(b, 0, job.signed):
                left = 1.0 - taken - share
        for i in range(states):
            a[i, 0] = y[i, lane] = b[i, 0]
        taken += share
        top -= 1
    return left


@jit
def _step(kernel: Kernel, job: Job, work: Workspace, w: Array, y: Array, t: float, h: float) -> int:
    """One step from `work.single[0]`. A state with a delay above 0 is held through the halves."""
    x, delays = work.single[0], job.delays
    for q in range(len(delays.steps)):
        if delays.steps[q] == 0 and delays.fraction[q] == 0:
            x[len(job.start) + q, 0] = x[delays.source[q], 0]
    return call_step(kernel.address, (x, w, 1, y, work.depths[-1:], kernel.constants, t, h, 1))


@jit
def _is_negative(x: Array, signed: Mask) -> bool:
    negative = False
    for i in range(len(signed)):
        negative |= x[i, 0] < 0 and not signed[i]
    return negative


@jit
def _bridge(work: Workspace, top: int, lane: int, h: float) -> None:
    """Split the interval on top of the stack in two, with the earlier half above the later."""
    for k in range(work.pending.shape[1]):
        word = next_word(work.streams[4:], lane)
        early = (work.pending[top, k] + math.sqrt(h) * radius(word) * direction(word)[0]) / 2
        work.pending[top + 1, k] = early
        work.pending[top, k] -= early
    work.depths[top] += 1
    work.depths[top + 1] = work.depths[top]


@jit
def _near_root(job: Job, work: Workspace, dw: Array, t: float, h: float) -> None:
    """An Euler step whose noise moves a square-root state by no more than its mean, up or down.

    The limit is symmetric and scales the increments, so means and conserved totals stay exact, and
    a state that meets the limit on the way down lands on zero.
    """
    y, mean, w = work.single[1], work.single[2], work.pending[-1]
    states, noises = job.roots.shape
    for attempt in range(2 * states + 2):
        if attempt < 2:
            for k in range(noises):
                w[k] = attempt * dw[k]
        _step(job.euler, job, work, w, y if attempt else mean, t, h)
        scaled = attempt == 0
        for i in range(states):
            move = abs(y[i, 0] - mean[i, 0])
            if not scaled and 0 <= mean[i, 0] * (1 + 1e-13) < move:
                for k in range(noises):
                    if job.roots[i, k]:
                        w[k] *= mean[i, 0] / move
                        scaled = True
        if not scaled:
            break
    for i in range(states):
        if abs(y[i, 0]) <= 1e-12 * mean[i, 0]:
            y[i, 0] = 0.0


@jit
def _from_zero(job: Job, work: Workspace, dw: Array, t: float, h: float) -> None:
    """A state that the shortest step takes below zero is at zero: take the step from there.

    It is absorbed if the model then lets it rest, and goes negative if the model pushes it on.
    """
    x, y = work.single[0], work.single[1]
    for i in range(len(job.signed)):
        if y[i, 0] < 0 and not job.signed[i]:
            x[i, 0] = 0.0
    _step(job.step, job, work, dw, y, t, h)
