"""Asks a model the same things when it is pickled and when it is loaded."""

import io
import pickle

import numpy as np
import pandas as pd

_FITTED = "weights_", "means_", "covariances_", "precisions_", "n_components_", "converged_"


def answers(model, question):
    if "points" in question:
        points = question["points"]
        found = {name: getattr(model, name) for name in _FITTED}
        for method in "predict", "predict_proba", "score_samples", "score", "bic", "aic":
            found[method] = getattr(model, method)(points)
        found = {name: np.asarray(value).tolist() for name, value in found.items()}
        return found | {"get_params": model.get_params()}
    recent = pd.Series(question["recent"])
    recent.index = pd.to_datetime(recent.index)
    return {
        "horizon_s": model.horizon_s,
        "step_s_": model.step_s_,
        "method_": model.method_,
        "scores_": model.scores_.to_dict(),
        "after_history": model.predict(),
        "after_recent": [model.predict(recent[:count]) for count in (1, 2, 3)],
        "quantile": model.predict(recent, quantile=0.9),
    }


def classes_in(pickled):
    """Each `module:Class` of Skylease's that the pickle names."""
    names = set()

    class Noting(pickle.Unpickler):
        def find_class(self, module, name):
            names.add(f"{module}:{name}")
            return super().find_class(module, name)

    Noting(io.BytesIO(pickled)).load()
    return sorted(name for name in names if name.startswith("skylease"))
