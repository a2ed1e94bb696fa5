"""The compiled loop over time, for a block of paths at once. It is the same for every model."""

import math

from numpy import uint64 as u64

from epilib.integrate.halving import halve, is_sound
from epilib.integrate.intrinsics import call_step, fma, jit
from epilib.integrate.job import Delays, Job, Workspace
from epilib.integrate.streams import draw, seed_lanes
from epilib.model.symbols import Array

JUST_AFTER = 1 + 2.0**-50
"""Rounding must not put a step's time before a switch that falls on it, as in step(t - 0.1)."""


@jit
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
    pairs = min(len(work.words) // max(noises * lanes, 1), (job.steps + 1) // 2)
    phase, saved, slot = 0, 0, 0
    for step in range(job.steps):
        if job.stop[0]:
            return
        if len(job.delays.steps):
            _recall(job.delays, work.ring, slot, step, x, lanes)
            slot = slot + 1 if slot + 1 < work.ring.shape[1] else 0
        if len(job.noise):
            for k in range(noises):
                for lane in range(lanes):
                    dw[0, k * lanes + lane] = job.noise[first + lane, step, k]
            now = dw[0, 0:]
        else:
            if phase == 0:
                draw(work.streams, lanes, pairs * noises, math.sqrt(h), work.words, work.radii, dw)
            now = dw[phase & 1, (phase >> 1) * noises * lanes :]
            phase = phase + 1 if phase + 1 < 2 * pairs else 0

        t = step * job.t_end / job.steps * JUST_AFTER
        arguments = (x, now, lanes, y, work.flags, job.step.constants, t, h, lanes)
        if call_step(job.step.address, arguments):
            for lane in range(lanes):
                if not work.flags[lane] or job.failed_at[first + lane] >= 0:
                    continue
                left = 0.0 if not is_sound(y, lane, job.signed) else math.nan
                if job.halving:
                    left = halve(job, work, x, now, y, lanes, lane, t)
                job.failed_at[first + lane] = (step + 1 - left) * job.t_end / job.steps
        x, y = y, x

        work.done[0] += lanes
        if step + 1 == min((saved + 1) * job.stride, job.steps):
            saved += 1
            for i in range(states):
                for lane in range(lanes):
                    job.out[i, first + lane, saved] = x[i, lane]


@jit
def _recall(delays: Delays, ring: Array, slot: int, step: int, x: Array, lanes: int) -> None:
    """Note the present in the ring, and put the delayed states into the last rows of x."""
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
