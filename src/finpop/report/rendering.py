"""Filling the templates of the HTML pages."""

import math
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from finpop import __version__
from finpop.audit.claims import shown_verdict
from finpop.audit.digits import rounded
from finpop.audit.words import IN_WORDS, counted
from finpop.report.answers import claims_text
from finpop.report.explanation import choices_text
from finpop.report.markup import with_mathml
from finpop.report.tables import rebuilt_text


def render(template: str, **values: Any) -> str:
    environment = Environment(
        loader=PackageLoader("finpop.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "rebuilt": rebuilt_text,
        "rounded": rounded,
        "shown_verdict": shown_verdict,
        "in_words": IN_WORDS.__getitem__,
        "counted": counted,
        "choices": choices_text,
        "claims": claims_text,
        "percent": "{:.1%}".format,
        "thousands": "{:,}".format,
        "log1p": math.log1p,
    }
    return with_mathml(environment.get_template(template).render(version=__version__, **values))
