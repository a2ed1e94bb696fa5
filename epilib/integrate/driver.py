"""The compiled loop over time, for a block of paths at once. It is the same for every model."""

import math

from numpy import uint64 as u64

from epilib.integrate.halving import mend
from epilib.integrate.intrinsics import call_step, fma, inline, jit
from epilib.integrate.job import Delays, Job, Workspace
from epilib.integrate.streams import draw, seed_lanes
from epilib.model.symbols import Array

JUST_AFTER = 1 + 2.0**-50
"""Rounding must not put a step's time before a switch that falls on it, as in step(t - 0.1)."""


@inline
def run_block(job: Job, work: Workspace, first: int, lanes: int) -> None:
    """Take the paths from `first` to `first + lanes` from time 0 to the end."""
    x, y, dw = work.x, work.y, work.dw
    states, noises = job.roots.shape
    h = job.t_end / job.steps
    seed_lanes(work.streams, job.key, first, lanes)
    for i in range(states):
        for lane in range(lanes):
            x[i, lane] = job.out[i, first + lane, 0] = job.start[i]

    # A draw serves `pairs` pairs of steps: its first row the even ones, and its second the odd.
    size = noises * lanes
    pairs = min(len(work.words) // max(size, 1), (job.steps + 1) // 2)
    saved, due = 0, min(job.stride, job.steps)
    failed = 0  # a bit a lane; these go on in plain steps
    for begin in range(0, job.steps, 2 * pairs):
        if job.stop[0]:
            return
        count = min(2 * pairs, job.steps - begin)
        if len(job.noise):
            _copy_noise(job.noise, first, lanes, begin, count, dw)
        else:
            draw(work.streams, lanes, pairs * noises, math.sqrt(h), work.words, dw)

        for step in range(begin, begin + count):
            if len(job.delays.steps):
                _recall(job.delays, work.ring, step, x, lanes)
            now = dw[step & 1, ((step - begin) >> 1) * size :]
            t = step * job.t_end / job.steps * JUST_AFTER
            arguments = (x, now, y, work.flags, job.step.constants, t, h, lanes)
            flagged = call_step(job.step.address, arguments) & ~failed
            if flagged:
                failed |= mend(job, work, x, now, y, first, lanes, flagged, step, t)
            x, y = y, x
            if step + 1 == due:
                saved, due = saved + 1, min(due + job.stride, job.steps)
                for i in range(states):
                    for lane in range(lanes):
                        job.out[i, u64(first + lane), u64(saved)] = x[i, lane]
        work.done[0] += count * lanes


@inline
def _copy_noise(noise: Array, first: int, lanes: int, begin: int, count: int, dw: Array) -> None:
    """Lay out given increments as `draw` lays out its own."""
    noises = noise.shape[2]
    for lane in range(lanes):
        for step in range(count):
            for k in range(noises):
                at = ((step >> 1) * noises + k) * lanes + lane
                dw[step & 1, at] = noise[first + lane, begin + step, k]


@jit
def _recall(delays: Delays, ring: Array, step: int, x: Array, lanes: int) -> None:
    """Note the present in the ring, and put the delayed states into the last rows of x."""
    slot = step % ring.shape[1]
    for q in range(len(delays.steps)):
        source, row = u64(delays.source[q]), u64(len(x) - len(delays.steps) + q)
        back, fraction = delays.steps[q], delays.fraction[q]
        for lane in range(lanes):
            ring[q, u64(slot), lane] = x[source, lane]
        if step < back + (fraction > 0):
            for lane in range(lanes):
                x[row, lane] = delays.history[q, step]
            continue
        newer = ring[q, slot - back]  # a negative index wraps around, as a ring should
        older = ring[q, slot - back - (fraction > 0)]
        for lane in range(lanes):
            x[row, lane] = fma(fraction, older[lane] - newer[lane], newer[lane])
