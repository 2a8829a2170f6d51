"""The shapes of requests, which are checked, and of answers, which only describe the API."""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from fdc.session.state import Status

MOST_PRODUCTS = 1000
# Reading a decision cannot be interrupted, so its length is bounded.
MOST_CHARACTERS = 4000

Text = Annotated[str, Field(max_length=MOST_CHARACTERS)]
Value = bool | int | str
Domain = list[bool] | list[str] | list[tuple[int, int]] | list[tuple[str, str]]


class Question(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    decisions: list[Text] = Field([], description="Made in this order.", fail_fast=True)
    timeout: float | None = Field(None, gt=0, description="Seconds. It can only lower the server's limit.")
    format: Literal[1] = Field(1, description="Lets a saved configuration be sent as it is.")


class DomainsQuestion(Question):
    focus: Text | None = Field(None, description="The name whose values are computed first.")


class ExplainQuestion(Question):
    decision: Text = Field(description="The decision that is wished for.")


class WhyQuestion(Question):
    question: Text = Field(description="A name or a decision.")


class SolveQuestion(Question):
    minimize: Text | None = None
    maximize: Text | None = None
    complete: bool = Field(False, description="The product with the defaults and few features.")
    limit: int = Field(1, ge=1, le=MOST_PRODUCTS)
    seed: int | None = Field(None, ge=0, lt=2**31, description="Varies the products, repeatably.")
    adopt: bool = Field(False, description="Also answer with `decisions` that leave only the product.")

    @model_validator(mode="after")
    def _one_goal(self) -> Self:
        if sum((self.minimize is not None, self.maximize is not None, self.complete, self.limit > 1)) > 1:
            raise ValueError("choose one of minimize, maximize, complete and limit")
        if self.adopt and self.limit > 1:
            raise ValueError("adopt takes one product, so it cannot have a limit")
        return self


class Failure(BaseModel):
    error: str


class Answer(BaseModel):
    status: Status = Field(description="`conflict`: a decision was refused. `unknown`: no answer in time.")
    refused: str | None = Field(None, description="The first decision that leaves no product.")
    error: str | None = None


class Domains(Answer):
    complete: bool = Field(description="Whether `open` is empty.")
    domains: dict[str, Domain] = Field(description="The values known to occur in a product.")
    open: dict[str, Domain] = Field(description="The values not yet decided either way.")
    decisions: list[str] | None = Field(
        None, description="The decisions that stand, with whole keys. Absent if they could not be checked."
    )
    decided: list[str] | None = Field(None, description="The key of each of `decisions`.")


class Rule(BaseModel):
    line: int
    text: str
    name: str
    description: str


class Explanation(Answer):
    """Has only the fields of a failure unless `status` is `ok`."""

    possible: bool | None = None
    summary: str | None = None
    decisions: list[str] = Field([], description="A minimal set of the decisions that is to blame.")
    rules: list[Rule] = Field([], description="A minimal set of rules that is to blame with them.")
    repairs: list[list[str]] = Field([], description="Sets of keys to retract, the smallest first.")
    nearest: int | str | None = Field(None, description="The possible number that is closest to the wish.")
    wish: str | None = Field(None, description="The decision that a repair allows.")
    minimal: bool | None = None


class Products(Answer):
    products: list[dict[str, Value]]
    optimal: bool | None = Field(None, description="Whether the optimum is proved.")
    decisions: list[str] | None = Field(None, description="With `adopt`.")


class Dropped(BaseModel):
    decision: str
    reason: str


class Restored(Answer):
    kept: list[str] = []
    dropped: list[Dropped] = []


class Item(BaseModel):
    key: str
    name: str
    spelling: str = Field(description="The key as a decision writes it.")
    description: str = ""


class Attribute(Item):
    type: Literal["bool", "enum", "int", "decimal"]
    values: Domain = Field(description="Every member, or runs that hold every valid number.")
    spellings: list[str] = Field([], description="Each member as a decision writes it.")
    derived: bool = Field(False, description="Whether a formula gives its value.")
    unit: str = ""
    totals: str = Field("", description="The name of the `data` that it adds up.")


class Group(BaseModel):
    low: int
    high: int | None
    members: list[str]


class Feature(Item):
    mandatory: bool = False
    abstract: bool = False
    synthetic: bool = Field(False, description="A root that the file does not have. It has no domain.")
    data: dict[str, Any] = Field({}, description="Constants, such as a price.")
    attributes: list[Attribute] = []
    groups: list[Group] = []
    children: list["Feature"] = []


class Tree(BaseModel):
    name: str
    format: str
    root: Feature
