"""FeatureIDE's XML and SXFM."""

import pytest

import fdc
from tests.readers.support import featureide, products, read, selections, sxfm, values, warnings

A, B, C = (f"<var>{name}</var>" for name in "ABC")
ABC = '<and name="R"><feature name="A"/><feature name="B"/><feature name="C"/></and>'


@pytest.mark.parametrize(
    ("tag", "expected"), [("and", ["A", "A B"]), ("or", ["A", "A B", "B"]), ("alt", ["A", "B"])]
)
def test_mandatory_counts_only_under_and(tag, expected):
    struct = f'<{tag} name="R"><feature mandatory="true" name="A"/><alt name="B"/></{tag}>'
    assert selections(read(featureide(struct), "xml")) == expected


@pytest.mark.parametrize(
    ("rule", "text", "count"),
    [
        (f"<imp>{A}<not>{B}</not></imp>", "A -> not B", 6),
        (f"<eq>{A}<conj>{B}{C}</conj></eq>", "A <-> B and C", 4),
        (f"<disj>{A}<disj><disj>{B}</disj>{C}</disj></disj>", "A or B or C", 7),
        (f"<conj>{A}<disj>{B}{C}</disj></conj>", "A and (B or C)", 3),
        (f"<atmost1>{A}{B}{C}</atmost1>", "count(A, B, C) <= 1", 4),
    ],
)
def test_rules(rule, text, count):
    model = read(featureide(ABC, rule), "xml")
    assert (model.rules[-1].text, model.rules[-1].span.line, len(products(model))) == (text, 6, count)


def test_attributes_descriptions_and_totals():
    price = '<attribute name="Price" type="double" unit="€" {}/>'.format
    struct = f"""<and name="R" abstract="true">{price('value="841.9"')}
        <description>
            Two
            lines &amp; more
        </description>
        <feature name="A">{price('value="1.0E1"')}
            <attribute name="Red" type="boolean" value="true"/></feature>
        <feature name="B">{price("")}<graphics key="collapsed" value="true"/></feature></and>"""
    model = read(featureide(struct, f"<description>Why</description>{B}"), "xml")
    assert (model.root.description, model.root.abstract) == ("Two\nlines & more", True)
    assert model.by_key["A"].data == {"Price": 10, "Red": True}
    assert [rule.description for rule in model.rules if rule.kind == "constraint"] == ["Why"]
    assert (values(model, "TotalPrice"), model.by_key["TotalPrice"].unit) == (["841.9", "851.9"], "€")


def test_attributes_that_cannot_be_taken_as_meant_get_a_warning():
    weight = '<attribute name="W" type="long" value="1" {}/>'.format
    first, second = weight('unit="g"'), weight('unit="kg" configurable="true"')
    model = read(featureide(f'<and name="R">{first}<feature name="A">{second}</feature></and>'), "xml")
    assert "in kg here but in g" in warnings(model)
    assert "configurable" in warnings(model)


SHOP = """
    :r Shop (shop)
        :m Pay & go
            :g (_g) [1,*]
                : Card (card)
                : Cash
        :o Gift (gift)
            :g [0,1]
                : Card (gift_card)
                : Cash
    """.replace("&", "&amp;")


def test_sxfm_tells_repeated_names_apart():
    model = read(sxfm(SHOP, "c1: ~gift_card or card", "c2:~gift  OR  gift_card"), "xml")
    keys = ["Shop", "Pay & go", "card", "Pay & go.Cash", "Gift", "gift_card", "Gift.Cash"]
    assert list(model.by_key) == keys
    assert len(products(model)) == 5
    rule = next(rule for rule in model.rules if rule.kind == "constraint")
    assert (rule.name, rule.text, rule.span.text) == ("c1", "not gift_card or card", "c1: ~gift_card or card")
    assert model.by_key["Pay & go"].span.text == ":m Pay &amp; go"


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (featureide(ABC, "<var>Ä</var>", "<var>AA</var>"), 6, "unknown feature 'Ä'"),
        (featureide(ABC, f"<xor>{A}{B}</xor>"), 6, "<xor> is not supported"),
        (featureide(ABC, f"<imp>{A}</imp>"), 6, "needs 2 operands"),
        (featureide(ABC, A + B), 6, "one formula"),
        (featureide(ABC, "<not>A</not>"), 6, "stray text"),
        (featureide('<and name="R">\n<feature name="R"/></and>'), 4, "duplicate name"),
        (featureide('<and name="R"><feature name="A" mandatory="yes"/></and>'), 3, "neither true nor false"),
        (
            featureide('<and name="R"><attribute name="P" type="double" value="1,5"/></and>'),
            3,
            "not a number",
        ),
        (featureide("<feature/>"), 3, "no name"),
        (featureide(ABC + ABC), 3, "second root"),
        (featureide(""), 1, "no features"),
        (featureide('<and name="é">\n<and name="A & B"/></and>'), 4, "&amp;"),
        (featureide('<and name="R">'), 4, "<and> of line 3 is still open"),
        ("<featureModel>\n<struct>\n", 3, "ends inside <struct>"),
        ("<html/>", 1, "does not start a feature model"),
        ("", 1, "no whole XML element"),
        ('<?xml version="1.0" encoding="klingon"?><featureModel/>', 1, "unknown encoding"),
        ('<?xml version="1.0" encoding="idna"?><featureModel é=""/>', 1, "unknown encoding"),
        (sxfm(SHOP, "c1: ~gfit or card"), 14, "did you mean 'gift'"),
        (sxfm(SHOP, "c1: Cash"), 14, "several features"),
        (sxfm(SHOP, "c1: card or"), 14, "missing"),
        (sxfm(":r R\n\t:o A (a)\n\t:o B (a)"), 5, "duplicate id"),
        (sxfm(SHOP, "c1: ~(gift or card)"), 14, "unknown feature '~(gift'"),
        (sxfm(":r R\n\t:g\n\t\t: A"), 4, "expected a feature or a group"),
        (sxfm(":r R\n\t:g (g)\n\t\t: A"), 4, "no bounds"),
        (sxfm(":o R"), 3, "must start with its root"),
    ],
)
def test_errors(text, line, words):
    with pytest.raises(fdc.ModelError) as caught:
        read(text, "xml")
    first = caught.value.diagnostics[0]
    assert (first.span.line, words in str(first)) == (line, True), str(first)


def test_columns_count_characters():
    with pytest.raises(fdc.ModelError) as caught:
        read(featureide('<and name="€€€"><wrong/></and>'), "xml")
    assert caught.value.diagnostics[0].span.text == "<wrong/>"


LAUGHS = '<!ENTITY e0 "ha">' + "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    "doctype",
    [
        f"[{LAUGHS}]",
        '[<!ENTITY e9 SYSTEM "{uri}">]',
        '[<!ENTITY % outside SYSTEM "{uri}"> %outside;]',
        'SYSTEM "{uri}"',
        '[<!ATTLIST feature mandatory CDATA "true">]',
    ],
)
def test_a_doctype_cannot_define_or_fetch_anything(tmp_path, doctype, encoding):
    other = tmp_path / "other.dtd"
    other.write_text('<!ENTITY e9 "fetched">')
    text = f"<!DOCTYPE featureModel {doctype.format(uri=other.as_uri())}>\n" + featureide(
        '<and name="&e9;"/>'
    )
    with pytest.raises(fdc.ModelError, match=r"model\.xml:1:1: error: a DOCTYPE"):
        read(text.encode(encoding), "xml")


def test_a_bare_doctype_is_harmless_and_defines_no_entity():
    assert read("<!DOCTYPE featureModel>" + featureide('<and name="&#228;"/>'), "xml").root.key == "ä"
    with pytest.raises(fdc.ModelError, match="undefined entity"):
        read("<!DOCTYPE featureModel>" + featureide('<and name="&auml;"/>'), "xml")
