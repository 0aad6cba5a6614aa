"""Fits a log with SysIdentPy, and prints the free run of each of two models on a second log."""

import json
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from sysidentpy.basis_function import Polynomial
from sysidentpy.model_structure_selection import FROLS
from sysidentpy.parameter_estimation import LeastSquares

Array = NDArray[np.float64]


def fit_percent(measured: Array, run: Array) -> float | None:
    """100 is exact, and 0 no better than the mean. None if the run diverges."""
    share = np.linalg.norm(measured - run) / np.linalg.norm(measured - measured.mean())
    return float(100 * (1 - share)) if share < 1e6 else None


def main(fitted: Path, unseen: Path, na: int, nb: int) -> None:
    """Each log has the columns u and y. FROLS picks terms by BIC, linear or up to quadratic."""
    first, second = (np.loadtxt(path, delimiter=",", skiprows=1) for path in (fitted, unseen))
    # Its polynomials are in the raw signals, which it fits better about their means.
    first, second = ((log - first.mean(axis=0)) / first.std(axis=0) for log in (first, second))
    results = []
    for degree in (1, 2):
        start = time.process_time()
        model = FROLS(
            ylag=na,
            xlag=nb,
            order_selection=True,
            n_info_values=1 + na + nb if degree == 1 else 15,
            info_criteria="bic",
            estimator=LeastSquares(),
            basis_function=Polynomial(degree=degree),
        )
        model.fit(X=first[:, :1], y=first[:, 1:])
        seconds = time.process_time() - start
        run = model.predict(X=second[:, :1], y=second[: model.max_lag, 1:])
        percent = fit_percent(second[model.max_lag :, 1], run[model.max_lag :, 0])
        results.append({"fit_percent": percent, "seconds": seconds})
    print(json.dumps(results))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]), int(sys.argv[4]))
