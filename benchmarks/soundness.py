"""A long run of the mutation test: python -m benchmarks.soundness [COUNT]"""

import sys

from benchmarks.timing import head, row
from tests import mutants


def main() -> None:
    outcomes, wrong = mutants.run(seed=100, count=int(sys.argv[1]) if sys.argv[1:] else 5000)
    statuses = ("proved", "refuted", "undecided")
    head("By exact evaluation", *statuses)
    for truth in ("true", "false"):
        row(truth, *(outcomes[truth, status] for status in statuses))
    print(*wrong, sep="\n")
    sys.exit(bool(wrong))


if __name__ == "__main__":
    main()
