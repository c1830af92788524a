"""The public items of the Rust library, as rustdoc lists them with the default features."""

import json
import os
import subprocess
from pathlib import Path

from surface import Surface, assert_kept

#: The compiler's own markers, which no program can name.
UNNAMEABLE = {"Freeze", "StructuralPartialEq", "TrivialClone", "UnsafeUnpin"}


class Crate:
    def __init__(self, tree, folder):
        rustdoc = Path(__file__).with_name("rustdoc")
        shared = {"RUSTDOC": rustdoc, "CARGO_BUILD_BUILD_DIR": os.environ["CARGO_TARGET_DIR"]}
        command = ["cargo", "rustdoc", "--quiet", "--package", "meshstore", "--target-dir", folder]
        flags = ["-Zunstable-options", "--output-format=json", "--cap-lints=allow"]
        subprocess.run([*command, "--", *flags], cwd=tree, env=os.environ | shared, check=True)
        listing = json.loads((folder / "doc/meshstore.json").read_text())
        self.index, self.paths, self.surface = listing["index"], listing["paths"], Surface()
        self.visit("meshstore", listing["root"])

    def items(self, ids):
        return [self.index[str(one)] for one in ids if str(one) in self.index]

    def spell(self, node):
        """A type or a bound, without what depends on where an item is defined."""
        if isinstance(node, list):
            return "(" + ", ".join(map(self.spell, node)) + ")"
        if not isinstance(node, dict):
            return str(node)
        if "id" in node and "path" in node:
            defined = self.paths.get(str(node["id"]), {"path": node["path"].split("::")})
            return defined["path"][-1] + self.spell(node["args"] or "")
        parts = {key: self.spell(part) for key, part in node.items() if part}
        return "{" + ", ".join(f"{key} {part}" for key, part in parts.items() if part != "{}") + "}"

    def visit(self, path, number):
        for item in self.items([number]):
            ((kind, inner),) = item["inner"].items()
            self.surface.offer(path)
            is_open = "non_exhaustive" in json.dumps(item["attrs"])
            members = getattr(self, f"of_{kind}", self.of_typed)(path, inner, is_open)
            for member in self.items(members or []):
                self.visit(f"{path}::{member['name']}", member["id"])

    def of_module(self, path, module, _):
        for item in self.items(module["items"]):
            use = item["inner"].get("use", item)
            assert not use.get("is_glob"), f"{path} must name what it exports"
            self.surface.offer(f"{path}::{use['name']}")
            self.visit(f"{path}::{use['name']}", use["id"])

    def of_typed(self, path, inner, _):
        """A field, a constant or an alias. The value of a constant may change."""
        is_wrapped = isinstance(inner, dict) and "type" in inner
        self.surface.offer(path, self.spell(inner["type"] if is_wrapped else inner))

    def of_function(self, path, function, _):
        inputs, output = [kind for _, kind in function["sig"]["inputs"]], function["sig"]["output"]
        self.surface.offer(path, self.spell([function["generics"], inputs, output]))
        if function["header"]["is_const"]:
            self.surface.offer(path, "const")
        if function["header"]["is_unsafe"]:
            self.surface.demand(path, "unsafe")

    def closed(self, path, members, is_open):
        """A program can list all members of what is not open, so none may be added."""
        if not is_open:
            self.surface.offer(path, "exhaustive")
            for member in self.items(members):
                self.surface.demand(path, member["name"])
        return members

    def fields(self, path, kind, is_open):
        ((form, body),) = kind.items() if isinstance(kind, dict) else [("tuple", [])]
        if form == "tuple":
            return self.closed(path, body, is_open or None in body)
        return self.closed(path, body["fields"], is_open or body["has_stripped_fields"])

    def implementations(self, path, inner):
        self.surface.offer(path, self.spell(inner["generics"]))
        for block in (item["inner"]["impl"] for item in self.items(inner["impls"])):
            if block["trait"] is None:
                yield from block["items"]
                continue
            name = self.paths[str(block["trait"]["id"])]["path"]
            is_ours = name[0] != "zerocopy" and name[-1] not in UNNAMEABLE
            if is_ours and not block["blanket_impl"] and not block["is_negative"]:
                self.surface.offer(path, "impl " + self.spell([block["trait"], block["for"]]))

    def of_struct(self, path, struct, is_open):
        return [*self.fields(path, struct["kind"], is_open), *self.implementations(path, struct)]

    def of_variant(self, path, variant, is_open):
        return self.fields(path, variant["kind"], is_open)

    def of_enum(self, path, enum, is_open):
        return [*self.closed(path, enum["variants"], is_open), *self.implementations(path, enum)]

    def of_trait(self, path, trait, _):
        for bound in trait["bounds"]:
            self.surface.offer(path, self.spell(bound))
        for block in self.items(trait["implementations"]):
            self.surface.offer(path, "impl for " + self.spell(block["inner"]["impl"]["for"]))
        if "Sealed" not in self.spell(trait["bounds"]):
            for item in self.items(trait["items"]):
                if not item["inner"].get("function", {}).get("has_body"):
                    self.surface.demand(path, item["name"])
        return trait["items"]


def test_every_public_item_is_kept(release, today, tmp_path):
    old, new = Crate(release, tmp_path / "old"), Crate(today, tmp_path / "new")
    assert ("meshstore::Store", "impl (Sync, {resolved_path Store})") in old.surface.offers
    assert_kept(old.surface, new.surface, added="meshstore::Checkpoints::current")
