import numpy as np
import pandas as pd
import pytest
from sklearn.feature_extraction.text import TfidfVectorizer

from experiments.data.prepare import Preparation
from experiments.data.sources import Table


def encoder(documents, **tfidf):
    return Preparation().transformer(Table(pd.Series(documents), np.empty(0), "", tfidf=tfidf))


@pytest.mark.parametrize(
    "settings",
    [{}, {"max_features": 5, "stop_words": "english"}, {"min_df": 3, "sublinear_tf": True, "norm": "l1"}],
)
def test_without_ties_the_columns_are_scikit_learns(settings):
    words = np.repeat(["the", *(f"word{number}" for number in range(11))], np.arange(12, 0, -1) * 2)
    documents = [" ".join(part) for part in np.array_split(np.random.default_rng(0).permutation(words), 20)]
    ours = encoder(documents, **settings).fit(documents[:15]).transform(documents[15:])
    theirs = TfidfVectorizer(**settings).fit(documents[:15]).transform(documents[15:])
    assert np.allclose(ours.toarray(), theirs.toarray())


def test_of_equally_frequent_words_the_last_in_the_alphabet_are_kept():
    words = [f"word{number:03}" for number in range(300)]
    fitted = encoder(words, max_features=100).fit([*words, "word007"])
    assert list(fitted.get_feature_names_out()) == ["word007", *words[-99:]]
