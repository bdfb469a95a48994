"""A task: continuous pursuit, after Edelman and others (2019, Science Robotics 4, eaaw6844).

The subject keeps a ball on a drifting target: along a line with two classes, and over the plane
with three. A trial is scored by the mean distance between the two, and by how their paths
correlate. Chance is the same ball against the target's path shifted in time.

A trial shows a random stretch of a long loop. So each shifted path was as likely to come as the
real one, which is what makes the comparison fair.
"""

import numpy as np

from bcigui.plugins import Phase, Task, setting, task

REACH = 380  # from the middle of the stage to the edge of the field
STRETCHES = 200  # of a trial's length, in the loop
PERIODS = (50, 35, 25, 18, 13)  # s, roughly, of the waves that make up the path
NEAR = 0.1  # of the reach; nearer than this, the subject may rest


@task("pursuit", title="Continuous pursuit", targets=False, version="1")
class Pursuit(Task):
    instructions = "Keep the white ball on the green target, by imagining the movements."
    trials = 5
    trial_time = setting(60.0, "Trial for", "How long a trial lasts.", unit="s", limits=(10, 300))
    travel_time = setting(
        3.0, "Travel time", "From the middle to the edge, at full output.", unit="s", limits=(1, 20)
    )

    def trial(self, target):
        self.axes = 1 if len(self.classes) == 2 else 2
        loop, shape = STRETCHES * self.trial_time, (self.axes, len(PERIODS))
        cycles = np.round(loop / self.rng.uniform(0.8, 1.2, shape) / PERIODS)  # so that it closes
        self.freqs, self.phases = cycles / loop, self.rng.uniform(0, 2 * np.pi, shape)
        self.time, self.ball, self.trace = 0.0, np.zeros(self.axes), []
        yield Phase(2.0)
        yield Phase(self.trial_time, self.paint, imagine=self.way, steer=self.move)

        times, balls = (np.array(column) for column in zip(*self.trace[::5], strict=True))
        paths = [self.path(times + shift * self.trial_time) for shift in range(STRETCHES)]
        distances = [np.linalg.norm(balls - path, axis=1).mean() for path in paths]
        correlations = [correlation(balls, path) for path in paths]
        self.measure("distance", distances[0], distances[1:], lower_is_better=True)
        self.measure("correlation", correlations[0], correlations[1:])
        yield Phase(2.0, "Relax")

    def path(self, times):
        """Return the target's places, as (times, axes) within ±1."""
        waves = np.sin(2 * np.pi * np.multiply.outer(times, self.freqs) + self.phases)
        return np.tanh(0.8 * waves @ PERIODS / max(PERIODS))

    def direction(self, name):
        return np.array(self.directions[name][: self.axes])

    def move(self, scores, elapsed):
        pull = sum(score * self.direction(name) for name, score in scores.items())
        pull *= 1 - 1 / len(self.classes)  # so an average imagery pulls with 1
        pull /= max(1, np.linalg.norm(pull))
        self.ball = np.clip(self.ball + pull * elapsed / self.travel_time, -1, 1)
        self.time += elapsed
        self.trace.append((self.time, self.ball))

    def way(self):
        """Return the class that would bring the ball nearer."""
        gap = self.path(self.time) - self.ball
        best = max(self.classes, key=lambda name: gap @ self.direction(name))
        return best if np.linalg.norm(gap) > NEAR else None

    def paint(self, canvas):
        if self.axes == 1:
            canvas.fill((0, 0, 2 * REACH + 130, 130), "#1a1e25")
        for place, size, colour in (
            (self.path(self.time), 110, "#45d08a"),
            (self.ball, 56, "#e8ebf0"),
        ):
            x, y = REACH * np.pad(place, (0, 2 - self.axes))
            canvas.fill((x, y, size, size), colour)


def correlation(first, second):
    first, second = first - first.mean(axis=0), second - second.mean(axis=0)
    return np.sum(first * second) / max(np.linalg.norm(first) * np.linalg.norm(second), 1e-12)
