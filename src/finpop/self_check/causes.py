"""The notes that warn of an interval. No other note excuses a miss."""

from typing import NamedTuple

from finpop.self_check.rule import Miss


class Cause(NamedTuple):
    name: str
    phrase: str  # a part of the note
    explains: Miss | None = Miss.SHORT


# A result with several of these notes is put down to the first.
CAUSES = (
    Cause("predicted values", "predicted values spread too little"),
    Cause("predicted values", "unless it is linear in the imputed values"),
    Cause("imputation without the domain", "which weakens any relation between them"),
    Cause("imputed values as observed", "as observed"),
    Cause("several imputations of clusters", "Rubin's rules understate the variance"),
    Cause("unsteady sampling variances", "sampling variances rest on few units"),
    # The weights here relate to nothing that the model lacks, so this warning is never the cause of a miss.
    Cause("weights ignored", "ignores the unequal weights", None),
    Cause("design ignored", "ignores the weights and the PSUs"),
    Cause("no finite population correction", "has no finite population correction", Miss.LONG),
    Cause("no adjustment for non-response", "were not adjusted for non-response"),
    Cause("squared weights", "fits its slopes with squared weights"),
    Cause("later stages left out", "leave out the later stages of sampling"),
    Cause("SBLL overfits", "its naive interval is far too short"),
    Cause("SBLL overfits", "a resampled one is unreliable", Miss.LONG),
    Cause("steps ignored", "ignores the steps that changed the weights"),
    Cause("winsorising", "was winsorised above"),
)
