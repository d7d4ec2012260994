import math
import random
from fractions import Fraction

from flint import fmpz

from facewalk.kernels.enumeration.vectors import Integers, listing


def awkward_vectors():
    """Entries that share factors of all lengths, and that lie at the ends of limbs and of groups of digits."""
    rng = random.Random(0)
    for _ in range(4000):
        bits = rng.choice([3, 12, 20, 31, 64, 130, 500])

        def factor(bits=bits):
            near = rng.choice([2 ** rng.randint(0, bits), 2 ** (bits // 32 * 32), 10 ** rng.randint(0, bits // 3)])
            return max(1, rng.choice([rng.getrandbits(bits), near + rng.randint(-1, 1)]))

        factors = [factor() for _ in range(4)]
        t, *x = (math.prod(rng.sample(factors, rng.randint(0, 3))) for _ in range(5))
        yield [t, *[a * rng.choice([-1, -1, 0, 1, 1]) for a in x]]
    for edge in (2**63, 2**64, 2**127, 2**128):
        yield from ([t, -edge, edge - 1] for t in (1, 3, edge // 2, edge - 1))


def test_points_are_written_in_lowest_terms():
    for t, *x in awkward_vectors():
        assert listing([Integers([t, *x])]).split() == ["1", *[str(Fraction(a, t)) for a in x]]


def test_directions_are_made_primitive():
    for entries in awkward_vectors():
        expected = [a // math.gcd(*entries) for a in entries]
        assert Integers(entries).primitive() == expected
        assert listing([Integers([0, *entries])]) == " ".join(map(str, [0, *expected])) + "\n"


def test_numbers_may_have_many_thousands_of_digits():
    p, q, common = 7**9000, 3**15000, 11**4000 << 999
    assert listing([Integers([q * common, -p * common])]) == f"1 -{fmpz(p)}/{fmpz(q)}\n"
