"""The cells of the field's benchmark and of the unseen suite, and the unseen tables themselves."""

from collections import Counter

import numpy as np
import pytest
from omegaconf import OmegaConf
from runner_support import planned

from experiments.configs import CONFIG_FOLDER, build
from experiments.errors import UserError
from experiments.report.runs import FIELD, SUITES

# Rows, columns, classes, and columns of categories.
UNSEEN = {
    "dresses_sales": (500, 12, 2, 11),
    "eucalyptus": (736, 19, 5, 5),
    "first_order_theorem": (6118, 51, 6, 0),
    "hmeq": (5960, 12, 2, 2),
    "htru2": (17898, 8, 2, 0),
    "mammography": (11183, 6, 2, 0),
    "noaa_weather": (18159, 8, 2, 0),
    "nursery": (12958, 8, 4, 8),
    "oil_spill": (937, 48, 2, 0),
    "orange_juice": (1070, 17, 2, 3),
    "pc1": (1107, 40, 2, 0),
    "pc4": (1458, 40, 2, 0),
    "raisin": (900, 7, 2, 0),
    "seismic_bumps": (2584, 18, 2, 4),
    "student_dropout": (4424, 34, 3, 9),
    "telco_churn": (7043, 19, 2, 15),
}


@pytest.mark.parametrize(
    ("line", "uniform", "in_pairs"),
    [
        ("experiment=field", 360, 50),
        ("experiment=field dataset=vehicle", 15, 5),
        ("experiment=field dataset=diabetes", 15, 0),
        ("experiment=field dataset=breastcancer noise=label_pair", 0, 15),
        ("experiment=field suites.field=[car,ilpd]", 30, 5),
        ("experiment=field suites.field=[ilpd]", 15, 0),
        ("experiment=unseen", 160, 0),
        ("-m experiment=field,unseen", 520, 50),
    ],
)
def test_a_method_gets_these_cells(line, uniform, in_pairs):
    kinds = Counter(cell.labels["noise_kind"] for cell in planned(*line.split(), "model=lda"))
    assert (kinds["label_flip"], kinds["label_pair"]) == (uniform, in_pairs)


def test_an_experiment_with_no_grid_left_is_refused():
    with pytest.raises(UserError, match="only_datasets"):
        planned("+grids.a.only_datasets=[iris]", "dataset=wine")


def test_the_published_suites_are_apart_and_whole(published):
    runs = published
    field, unseen = (runs[runs.study == study] for study in ("field", "unseen"))
    assert set(field.dataset) == set(FIELD) and set(unseen.dataset) == set(SUITES["unseen"]) == set(UNSEEN)
    assert not set(runs.dataset[~runs.study.isin(["unseen", "repairs"])]) & set(UNSEEN)
    assert set(field.model) == set(unseen.model)
    assert set(field.dataset[field.noise_kind == "label_pair"]) == set(field.dataset[field.n_classes > 2])


@pytest.mark.real_data
@pytest.mark.parametrize("name", UNSEEN)
def test_an_unseen_table_has_its_published_shape(name):
    table = build(OmegaConf.to_container(OmegaConf.load(CONFIG_FOLDER / f"dataset/{name}.yaml"))).load()
    n_categorical = table.features.select_dtypes(exclude="number").shape[1]
    assert (*table.features.shape, len(np.unique(table.labels)), n_categorical) == UNSEEN[name]
