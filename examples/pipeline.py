"""scikit-learn: choose a prior by cross-validation, for a model with many interactions."""

import pandas as pd
from sklearn.model_selection import GridSearchCV, train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler

from pglogit import BinomialLogit, Laplace, Normal

voters = pd.read_csv("data/election.csv")
features = voters[["ideology", "age", "education", "income", "tv_news"]]
x_train, x_test, y_train, y_test = train_test_split(features, voters["vote"], random_state=1)

# A given prior applies to the columns as they arrive, so they are put on one scale first.
pipeline = make_pipeline(
    StandardScaler(),
    PolynomialFeatures(2, include_bias=False),
    BinomialLogit(random_state=1, progress=False),
)
priors = [Normal(0, 5), Normal(0, 0.5), Laplace(0, 0.2)]
search = GridSearchCV(pipeline, {"binomiallogit__prior": priors}, scoring="neg_log_loss", cv=3)
search.fit(x_train, y_train)

print("Cross-validated log loss:")
for prior, score in zip(priors, search.cv_results_["mean_test_score"], strict=True):
    print(f"{-score:8.4f}  {prior}")
print(f"The best one's log loss on {len(y_test)} other voters: {-search.score(x_test, y_test):.4f}")
