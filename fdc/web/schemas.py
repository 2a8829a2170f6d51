"""The shapes of requests, which are checked, and of answers, which only describe the API."""

from typing import Annotated, Any, Literal, Self

from pydantic import Base64Bytes, BaseModel, ConfigDict, Field, Strict, model_validator

from fdc.session.state import Status

MOST_PRODUCTS = 1000
# Reading a decision cannot be interrupted, so its length is bounded.
MOST_CHARACTERS = 4000

Text = Annotated[str, Field(max_length=MOST_CHARACTERS)]
Value = bool | int | str | None
Amount = int | str
Domain = list[bool] | list[str] | list[tuple[int, int]] | list[tuple[str, str]]


class Question(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    decisions: list[Text] = Field([], description="Made in this order.", fail_fast=True)
    timeout: float | None = Field(None, gt=0, description="Seconds. It can only lower the server's limit.")
    format: Literal[1] = Field(1, description="Lets a saved configuration be sent as it is.")


class DomainsQuestion(Question):
    focus: Text | None = Field(None, description="The name whose values are computed first.")
    until: Literal["ready", "complete"] = Field(
        "complete", description="`ready` ends once the questions' domains and the lowest price are exact."
    )


class StepQuestion(Question):
    choose: Text | None = Field(None, description="One more decision, in place of those that it outdoes.")
    focus: Text | None = Field(None, description="The name whose values are computed first.")
    rows: dict[Text, list[Text]] = Field({}, description="By an enum's key: the members that need figures.")
    quote: bool = Field(False, description="Also give the quote, or an estimate while answers are missing.")


class SuggestQuestion(Question):
    changes: bool = Field(False, description="Also give what each choice would do to the price.")


class DownloadQuestion(Question):
    locale: str = Field("en", max_length=35, description="For a quote's words and numbers, such as `de-CH`.")


class OpenQuestion(Question):
    name: Text = Field(description="The file's name. Nothing is read from the server's disk.")
    content: Annotated[Base64Bytes, Strict(False)] = Field(description="The file, in Base64.")


class ExplainQuestion(Question):
    decision: Text = Field(description="The decision that is wished for.")
    choosing: bool = Field(False, description="As `choose` would make it, so without the choice of rivals.")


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


class Health(BaseModel):
    status: Literal["ok", "stale"] = Field(description="`stale`: the last edit could not be served.")
    model: str = Field(description="A digest of the model that is served, and of its data files.")
    version: str


class Failure(BaseModel):
    error: str


class Answer(BaseModel):
    status: Status = Field(description="`conflict`: a decision was refused. `unknown`: no answer in time.")
    refused: str | None = Field(None, description="The first decision that leaves no product.")
    error: str | None = None


class Domains(Answer):
    complete: bool = Field(description="Whether `open` is empty.")
    ready: bool = Field(description="Whether the questions' domains and the lowest price are exact.")
    domains: dict[str, Domain] = Field(description="The values known to occur in a product.")
    open: dict[str, Domain] = Field(description="The values not yet decided either way.")
    decisions: list[str] | None = Field(
        None, description="The decisions that stand, with whole keys. Absent if they could not be checked."
    )
    decided: list[str] | None = Field(None, description="The key of each of `decisions`.")


class Suggestion(Answer):
    product: dict[str, Value] | None = None
    price: Amount | None = None
    currency: str | None = None
    missing: list[str] = Field([], description="Required questions. While there are any, it is an estimate.")
    notes: list[str] = []
    changes: dict[str, dict[str, Amount]] | None = Field(None, description="By key, and by value as text.")
    changes_complete: bool | None = None


class Quote(Answer):
    model_config = ConfigDict(extra="allow")

    price: Amount | None = None
    currency: str | None = None
    model: str = Field("", description="A digest of the model and its data files.")
    decisions: list[str] = []
    choices: list[dict[str, Any]] = Field([], description="Each has a `key`, `label`, `value` and `unit`.")
    lines: list[dict[str, Any]] = Field([], description="`key`, `label`, `code`, `quantity` and `amount`.")
    totals: list[dict[str, Any]] = Field([], description="Each has a `key`, `label` and `amount`.")
    notes: list[str] = []


class Step(BaseModel):
    """A line has `state`, `suggestion` with any `quote`, or `figures`, and outdates the last of its kind."""

    state: Domains | None = None
    suggestion: Suggestion | None = None
    quote: Quote | None = None
    figures: Suggestion | None = Field(None, description="Only `changes` and `changes_complete`.")
    model: str | None = Field(None, description="The digest of the model that has answered.")


class Rule(BaseModel):
    """A rule that mentions something hidden has only a description."""

    model_config = ConfigDict(extra="allow")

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
    needs: dict[str, Any] | None = Field(
        None, description="The `value` that the wish needs of a limited `key`."
    )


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


class Look(BaseModel):
    label: str = ""
    description: str = ""
    unit: str = ""
    money: bool = False
    currency: str = ""
    currency_in: str = Field("", description="The key of the enum whose member names the currency.")
    image: str = Field("", description="A path under `/pictures/`.")
    swatch: str = ""
    required: bool = False
    line: bool = Field(False, description="Whether it is a line on the quote.")


class Item(Look):
    key: str
    name: str
    spelling: str = Field(description="The key as a decision writes it.")


class Attribute(Item):
    type: Literal["bool", "enum", "int", "decimal"]
    values: Domain = Field(description="Every member, or runs that hold every valid number.")
    spellings: list[str] = Field([], description="Each member as a decision writes it.")
    looks: list[Look] = Field([], description="One for each member, or none.")
    derived: bool = Field(False, description="Whether a formula or a table gives its value.")
    shown_places: int = Field(0, description="People are shown so many places, if its values have fewer.")
    secret: bool = Field(False, description="Whether it has members that can be named but are not listed.")
    part: bool = Field(False, description="Whether it has no value while its feature is left out.")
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
    constants: dict[str, Look] = Field({}, description="How the constants with annotations are shown.")
    part: bool = Field(False, description="Whether leaving it out takes back the decisions below it.")
    instance: int | None = Field(None, description="Its number, if it is repeated.")
    order: list[str] = Field([], description="The source order, unless the attributes all come first.")
    attributes: list[Attribute] = []
    groups: list[Group] = []
    children: list["Feature"] = []


class Tree(BaseModel):
    name: str
    format: str
    root: Feature
    price: str | None = Field(None, description="The key of the price.")
    digest: str = ""
