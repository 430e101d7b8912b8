"""Our requests and the simulator's replies against Alpaca's OpenAPI specs."""

import re

import pytest
import yaml
from jsonschema import Draft202012Validator

from tests.support import shared
from tradecost import BrokerError


def schema_of(node):
    """OpenAPI 3.0 writes `nullable` where JSON Schema has a null type."""
    if isinstance(node, list):
        return [schema_of(item) for item in node]
    if not isinstance(node, dict):
        return node
    converted = {key: schema_of(value) for key, value in node.items()}
    return (
        converted | {"type": [node["type"], "null"]} if node.get("nullable") and "type" in node else converted
    )


class Spec:
    def __init__(self, name):
        loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
        self.document = schema_of(yaml.load(shared(f"alpaca/{name}-openapi.yaml").read_text(), loader))

    def follow(self, node):
        while "$ref" in node:
            target = self.document
            for key in node["$ref"].split("/")[1:]:
                target = target[key]
            node = target
        return node

    def validate(self, value, schema):
        Draft202012Validator({"allOf": [schema], "components": self.document["components"]}).validate(value)

    def check(self, call):
        paths = self.document["paths"]
        patterns = (path for path in paths if re.fullmatch(re.sub(r"\{\w+\}", "[^/]+", path), call.path))
        path = call.path if call.path in paths else next(patterns)
        operation = paths[path][call.method.lower()]
        if call.method == "POST":
            schema = self.follow(
                self.follow(operation["requestBody"])["content"]["application/json"]["schema"]
            )
            assert call.arguments.keys() <= schema["properties"].keys()
            self.validate(call.arguments, schema)
        else:
            self.check_query(call.arguments, operation)
        if call.status == 200:
            self.validate(
                call.reply,
                self.follow(operation["responses"]["200"])["content"]["application/json"]["schema"],
            )
        return f"{call.method} {path}"

    def check_query(self, query, operation):
        parameters = {
            p["name"]: p for p in map(self.follow, operation.get("parameters", [])) if p["in"] == "query"
        }
        assert (
            {name for name in parameters if parameters[name].get("required")}
            <= query.keys()
            <= parameters.keys()
        )
        for name, text in query.items():
            schema = self.follow(parameters[name]["schema"])
            self.validate(int(text) if schema.get("type") == "integer" else text, schema)


def test_requests_and_replies_follow_the_specs(make_paper):
    trading, data = Spec("trading"), Spec("data")
    prices = {f"S{index}": 10.0 + index for index in range(25)}
    paper = make_paper(prices, dict.fromkeys(prices, 0.04), held={"S0": 5000}, http=True)
    vars(paper.conditions).update(fill_parts=2, bars_a_page=100, halted={"S9"}, thin={"S8"})
    with pytest.raises(BrokerError, match="fell short"):
        paper.run(history=5, fractional=True)
    paper.next_day()
    vars(paper.conditions).update(fractional_limits=False, halted=set(), stale={"S24"})
    paper.alpaca.split("S0", 2)
    paper.alpaca.split("S1", 0.5)
    paper.alpaca.stock_dividend("S2", 0.05)
    paper.alpaca.spin_off("S3", "NEW", 0.5, 2.0)
    paper.alpaca.unit_split("S4", "PART", 1, "WARRANT", 0.5)
    paper.alpaca.rename("S5", "NEXT")
    paper.alpaca.delist("S6", cash=20)
    assert paper.run(fractional=True, force=True).frozen.keys() == {"S24", "S6"}
    assert any("notional" in call.arguments for call in paper.alpaca.requests)
    checked = {
        (data if re.match("/v1|/v2/stocks", call.path) else trading).check(call)
        for call in paper.alpaca.requests
    }
    assert len(checked) == 14, sorted(checked)
