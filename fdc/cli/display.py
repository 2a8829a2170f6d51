"""The old place of `fdc.session.display`."""

from fdc.session.display import LEGEND as LEGEND
from fdc.session.display import columns as columns
from fdc.session.display import data_text as data_text
from fdc.session.display import domains_text as domains_text
from fdc.session.display import explanation_text as explanation_text
from fdc.session.display import numbered_product_text as numbered_product_text
from fdc.session.display import product_text as product_text
from fdc.session.display import progress_text as progress_text
from fdc.session.display import rule_lines as rule_lines
