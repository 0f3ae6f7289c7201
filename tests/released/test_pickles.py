"""The models that were pickled under each release load, and predict as they did."""

import lzma
import pickle
from importlib.metadata import version
from pkgutil import resolve_name

import pytest

from released.models import answers
from released.stored import differences, files, label, read_json
from skylease import LoadForecaster
from skylease_models import WeightedGaussianMixture

EXPECTED = files("models/*/*.json")


def minor(text):
    return tuple(map(int, text.split(".")[:2]))


def loaded(path):
    """Skips a pickle that these libraries do not undertake to read, whatever Skylease does."""
    pickled = lzma.decompress(path.with_suffix(".pickle.xz").read_bytes())
    then = {name: minor(text) for name, text in read_json(path)["versions"].items()}
    if b"sklearn.ensemble" in pickled and minor(version("scikit-learn")) != then["scikit-learn"]:
        pytest.skip("scikit-learn reads only the trees of its own version")
    if older := [name for name in then if minor(version(name)) < then[name]]:
        pytest.skip(f"{older[0]} does not read the pickles of a later version")
    if b"pyarrow" in pickled:  # pandas keeps text in its arrays, if it is installed.
        pytest.importorskip("pyarrow")
    return pickle.loads(pickled)


@pytest.mark.parametrize("path", EXPECTED, ids=label)
def test_each_class_that_a_pickle_names_is_found(path):
    """This holds with any libraries, so also where the pickle itself is skipped."""
    assert {isinstance(resolve_name(name), type) for name in read_json(path)["classes"]} == {True}


# The versions can differ only in their last number, which scikit-learn warns of too.
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("path", EXPECTED, ids=label)
def test_a_pickled_model_predicts_as_it_did(path):
    model, released = loaded(path), read_json(path)
    assert isinstance(model, WeightedGaussianMixture if "mixture" in path.name else LoadForecaster)
    assert differences(answers(model, released["question"]), released["answers"]) == []


@pytest.mark.parametrize("path", files("models/*/mixture-full.json"), ids=label)
def test_a_pickled_mixture_can_be_fitted_further_and_then_answers_otherwise(path):
    model, released = loaded(path), read_json(path)
    model.set_params(warm_start=True).fit(model.sample(200)[0])
    found = differences(answers(model, released["question"]), released["answers"])
    assert any(line.startswith("/score ") for line in found)
