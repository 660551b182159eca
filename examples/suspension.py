"""Tune a quarter-car suspension over a speed bump: `python suspension.py [EVALUATIONS]`.

Stop it with Ctrl-C or kill it, and run it again: it goes on from its checkpoint. Run it with a
larger number to extend it. `cmboa run suspension.py:problem` solves the same problem.
"""

import sys
from pathlib import Path

import numpy as np
from scipy.integrate import odeint

import cmboa_deap as cmboa

BODY, WHEEL, GRAVITY = 320.0, 40.0, 9.81  # kg, kg, m/s2
BUMP_HEIGHT, BUMP_TIME = 0.06, 0.2  # m, s
TIMES = np.linspace(0, 2, 401)
TYRES = [160e3, 190e3, 220e3, 260e3]  # N/m, from a catalogue


def road(t):
    return BUMP_HEIGHT * np.sin(np.pi * np.minimum(t / BUMP_TIME, 1)) ** 2


def simulate(design):
    spring, compression, rebound = 1e3 * design[:3]
    tyre = TYRES[int(design[3])]
    if rebound > 9 * compression:
        # As real simulators do, this one refuses part of the space.
        raise RuntimeError("the damper model has no data for this ratio")

    def motion(state, t):
        body, wheel, body_speed, wheel_speed = state
        closing = wheel_speed - body_speed
        strut = spring * (wheel - body) + np.where(closing > 0, compression, rebound) * closing
        return body_speed, wheel_speed, strut / BODY, (tyre * (road(t) - wheel) - strut) / WHEEL

    states = odeint(motion, np.zeros(4), TIMES, rtol=1e-5, atol=1e-7).T
    acceleration = motion(states, TIMES)[2]
    load = 1 + tyre * (road(TIMES) - states[1]) / ((BODY + WHEEL) * GRAVITY)
    travel = np.abs(states[0] - states[1]).max()
    sag = BODY * GRAVITY / spring
    return (np.sqrt(np.mean(acceleration**2)), load.min()), (travel - 0.055, sag - 0.25)


problem = cmboa.Problem(
    simulate,
    bounds=[(8, 60), (0.2, 5), (0.2, 5), (0, len(TYRES) - 1)],
    n_obj=2,
    n_ineq=2,
    integrality=[False, False, False, True],
    maximize=[False, True],
    name="suspension",
    variable_names=["spring kN/m", "compression kNs/m", "rebound kNs/m", "tyre"],
    objective_names=["body acceleration m/s2", "least tyre load share"],
    constraint_names=["travel over limit m", "sag over limit m"],
)

if __name__ == "__main__":
    out = Path("results/suspension")
    result = cmboa.minimize(
        problem,
        max_evals=int(sys.argv[1]) if sys.argv[1:] else 1500,
        seed=1,
        x0=[20, 1.5, 2.5, 1],  # today's design
        workers=2,
        timeout=30,
        on_error="skip",
        checkpoint=out / "run.ckpt",
        keep_history=True,
        progress=sys.stderr.isatty(),
    )
    print(result.message)
    result.save(out / "result.cmboa")
    result.to_csv(out / "front.csv")
    result.to_csv(out / "history.csv", history=True)
    result.plot(out / "front.png")
    result.plot_convergence(out / "convergence.png")
    if result.success:
        for title, design in (("The knee", result.pick()), ("For comfort", result.pick([4, 1]))):
            values = zip(problem.variable_names + problem.objective_names, (*design.x, *design.f))
            print(f"{title}:", ", ".join(f"{name} = {value:.3g}" for name, value in values))
