"""What a function takes with it, and when two calls are the same study."""

import sqlite3
from pathlib import Path

import pytest
from conftest import fresh_python

import replicarlo

HELPERS = "OFFSET = 2\nUNUSED = open(__file__)\ndef shift(x):\n    return x + OFFSET\n"
STUDY = """
import numpy as np, helpers, replicarlo
WEIGHTS = np.array([1.0, 2.0, 3.0])
UNRELATED = 1
def weigh(x, power=1):
    return (WEIGHTS * x).sum() ** power
def make(scale):
    def simulate(rng):
        return scale * helpers.shift(weigh(rng.random(3))) + ("a" in {"a", "b", "c"})
    return simulate
study = replicarlo.run(make(5), replicates=10, seed=1)
print(study.reused, study.digest)
"""

# Each sort of thing that a notebook defines. The captured copy must give what the original does.
VARIETY = """
import abc, collections, contextlib, dataclasses, enum, functools, hashlib, typing, xml.dom.minidom
from random import getrandbits
import numpy as np, pandas as pd, scipy.special
from numpy.random import normal
from scipy.stats import gamma, norm
from replicarlo._capture import capture
import replicarlo

class Arm(enum.Enum):
    CONTROL, TREATED = 0, 1
    def sign(self): return 2 * self.value - 1

@dataclasses.dataclass(frozen=True)
class Design:
    n: int
    tags: list = dataclasses.field(default_factory=list)
    @functools.cached_property
    def half(self): return self.n / 2

class Point(typing.NamedTuple):
    x: float
    y: float = 2.0

class Shape(abc.ABC):
    __slots__ = ("side",)
    def __init__(self, side): self.side = side
    @abc.abstractmethod
    def area(self): ...

class Square(Shape):
    def __init__(self, side):
        super().__init__(side)
        self.__hidden = 1
    @classmethod
    def unit(cls): return cls(1)
    @property
    def twice(self): return 2 * self.side + self.__hidden
    def area(self): return self.side**2

def doubled(function):
    @functools.wraps(function)
    def wrapper(*arguments): return 2 * function(*arguments)
    return wrapper

@doubled
@functools.cache
def factorial(n): return 1 if n == 0 else n * factorial(n - 1)

@contextlib.contextmanager
def seven(): yield 7

def counter():
    count = 0
    def add():
        nonlocal count
        count += 1
    def reset():
        nonlocal count
        count = 0
    return add, reset, lambda: count

add, reset, count = counter()
first, second = lambda x: x + 1, lambda x: x + 2
NAMES, SQUARE, FROZEN = {"a", "bb", "ccc", Arm.TREATED}, Square(3), gamma(2)
PILOT = pd.DataFrame({"x": [1.5, 2.5], "g": ["u", "v"], "k": pd.Categorical(["p", "q"])})
TABLE = collections.defaultdict(lambda: 4, power=functools.partial(pow, exp=2))

def simulate(rng):
    import helpers
    reset(), add(), add(), normal(), getrandbits(1)
    with seven() as given:
        return [
            rng.random(), given, count(), first(1), second(1), factorial(3), helpers.shift(1),
            Arm(1).sign(), Design(5).half, len(dataclasses.replace(Design(1), n=2).tags),
            sum(Point(1)), SQUARE.area(), Square.unit().twice, len(NAMES), TABLE["other"],
            TABLE["power"](3), PILOT.x.sum(), float(FROZEN.mean()), norm.cdf(0),
            scipy.special.gammaln(3), len(xml.dom.minidom.parseString("<a/>").childNodes),
            sum(first(i) for i in range(3)),
        ]

print(hashlib.sha256(repr(capture({"simulate": simulate})).encode()).hexdigest())
if RUN:
    rows = replicarlo.run(simulate, replicates=2, seed=1).rows().filter(like="value")
    assert rows.iloc[0].tolist() == simulate(np.random.default_rng(1)), rows.iloc[0]
"""


@pytest.mark.parametrize("at_prompt", [False, True])
def test_a_new_process_reuses_everything_until_something_is_edited(at_prompt):
    def run(study=STUDY, helpers=HELPERS):
        Path("helpers.py").write_text(helpers)
        return fresh_python(study, at_prompt=at_prompt).split()

    reused, digest = run()
    assert reused == "0"
    assert run("\n\n" + STUDY.replace("UNRELATED = 1", "UNRELATED = 2")) == ["10", digest]
    edits = [("* x)", "* x * x)"), ("2.0", "2.5"), ("power=1", "power=2"), ("make(5)", "make(6)")]
    changed = [run(STUDY.replace(*edit)) for edit in edits]
    changed.append(run(helpers=HELPERS.replace("2", "3")))
    assert all(reused == "0" and other != digest for reused, other in changed)


@pytest.mark.parametrize("at_prompt", [False, True])
def test_classes_closures_decorators_and_data_travel_with_the_same_bytes(at_prompt):
    Path("helpers.py").write_text(HELPERS)
    first = fresh_python("RUN = True" + VARIETY, at_prompt=at_prompt)
    assert fresh_python("\nRUN = False" + VARIETY, at_prompt=at_prompt) == first


def test_the_code_in_memory_counts_and_not_a_file_edited_since():
    Path("helpers.py").write_text("def simulate(rng):\n    return 1 + rng.random()\n")
    code = """
        import helpers, replicarlo
        open("helpers.py", "w").write("def simulate(rng):\\n    return 5 + rng.random()\\n")
        print(int(replicarlo.run(helpers.simulate, replicates=1, seed=1).rows()["value"][0]))
    """
    assert fresh_python(code) == "1"


def test_a_function_compiled_by_numba_keeps_its_identity():
    code = """
        import numba, replicarlo
        @numba.njit
        def twice(x):
            return 2 * x
        study = replicarlo.run(lambda rng: twice(2 + rng.random() / 2), replicates=3, seed=1)
        print(study.reused, int(study.rows()["value"][0]))
    """
    assert [fresh_python(code), fresh_python(code)] == ["0 4", "3 4"]


def test_what_cannot_be_captured_is_named():
    database = sqlite3.connect(":memory:")

    def query():
        return database.execute("SELECT 1")

    def simulate(rng):
        return query()

    with pytest.raises(replicarlo.CaptureError, match="`database`, which simulate -> query uses"):
        replicarlo.run(simulate, replicates=1, seed=1)
    database.close()
    assert not Path(".replicarlo").exists()
