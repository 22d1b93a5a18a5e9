"""Writes caller/: Rust that uses every public item of the first release's library crates.

It reads rustdoc's JSON of that release. Run it in the repository's root.
"""

import json
import os
import re
import subprocess
import tempfile
from pathlib import Path

CRATES = ["common", "coordinator", "models", "proto", "report", "worker"]
# Where a caller finds the items that rustdoc names by their private modules.
FOREIGN = {
    r"(core|alloc|std)::(\w+)::(\w+::)*": r"std::\2::",
    r"(tonic|tokio_util::sync|tokio::sync::mpsc|tokio::io|toml|serde_json)::(\w+::)*": r"\1::",
    r"serde_core::(\w+::)*": "serde::",
    r"prost::(\w+::)*": "prost::",
    r"bytes::(\w+::)*": "prost::bytes::",
}
RENAMED = {
    "prost::DecodeContext": "prost::encoding::DecodeContext",
    "prost::WireType": "prost::encoding::WireType",
    "rusqlite::error::Error": "rusqlite::Error",
    "tonic::Channel": "tonic::transport::Channel",
    "tonic::InterceptedService": "tonic::service::interceptor::InterceptedService",
    "tonic::Interceptor": "tonic::service::Interceptor",
}
UNSTABLE_TRAITS = {"Freeze", "StructuralPartialEq", "TrivialClone", "UnsafeUnpin"}
# These follow from private fields, and no caller of this project can rely on them.
INCIDENTAL_TRAITS = {"RefUnwindSafe", "Unpin", "UnwindSafe"}
# Callers fill these in and pass them on, so a new field would break them. Others may gain fields.
BUILT_BY_CALLERS = {
    "replicarlo_common::Problem",
    "replicarlo_common::experiment::Source",
    "replicarlo_coordinator::Listen",
    "replicarlo_coordinator::Options",
    "replicarlo_coordinator::OwnCertificate",
    "replicarlo_proto::Access",
    "replicarlo_report::Filter",
    "replicarlo_report::Provenance",
    "replicarlo_worker::Interpreters",
    "replicarlo_worker::Options",
}


def documentation():
    with tempfile.TemporaryDirectory() as folder:
        # Only rustdoc gets the variable, which would make Cargo rebuild every dependency.
        rustdoc = Path(folder, "rustdoc")
        rustdoc.write_text('#!/bin/sh\nRUSTC_BOOTSTRAP=1 exec rustdoc "$@"\n')
        rustdoc.chmod(0o755)
        flags = "-Z unstable-options --output-format json"
        build = 'cargo doc --locked --no-deps --workspace --lib -q; echo "$CARGO_TARGET_DIR"'
        target = subprocess.check_output(
            [".ci/first-release", "sh", "-ec", build],
            env={**os.environ, "RUSTDOC": str(rustdoc), "RUSTDOCFLAGS": flags},
            text=True,
        )
    return [
        json.loads(Path(target.strip(), "doc", f"replicarlo_{crate}.json").read_text())
        for crate in CRATES
    ]


def only(tagged):
    return (tagged, None) if isinstance(tagged, str) else next(iter(tagged.items()))


def is_named_type(parameter):
    kind, about = only(parameter["kind"])
    return kind != "lifetime" and not about.get("is_synthetic")


def angled(parts):
    return f"<{', '.join(parts)}>" if parts else ""


class Crate:
    """Turns one crate's items back into Rust."""

    def __init__(self, document, public):
        self.document, self.public, self.self_type = document, public, "Self"
        root = self.item(document["root"])
        self.name = root["name"]
        self.exports = sorted(self.walk(root, self.name), key=lambda export: export[0])
        public.update({self.origin(item["id"]): path for path, item in self.exports})

    def item(self, number):
        return self.document["index"].get(str(number))

    def origin(self, number):
        return "::".join(self.document["paths"][str(number)]["path"])

    def walk(self, module, path):
        for item in map(self.item, module["inner"]["module"]["items"]):
            name = item["name"]
            if "use" in item["inner"]:
                name, item = item["inner"]["use"]["name"], self.item(item["inner"]["use"]["id"])
            if item and "module" in item["inner"]:
                yield from self.walk(item, f"{path}::{name}")
            elif item:
                yield f"{path}::{name}", item

    def path(self, path):
        name = self.origin(path["id"])
        for pattern, public in FOREIGN.items():
            name = re.sub(f"^{pattern}", public, name)
        name = self.public.get(name) or RENAMED.get(name, name)
        kind, given = only(path["args"] or "none")
        if kind == "parenthesized":
            inputs = ", ".join(map(self.type, given["inputs"]))
            return f"{name}({inputs}) -> {self.type(given['output'])}"
        if kind == "none":
            return name
        parts = [self.argument(*only(argument)) for argument in given["args"]]
        for bound in given["constraints"]:
            parts.append(f"{bound['name']} = {self.type(bound['binding']['equality']['type'])}")
        return name + angled(parts)

    def argument(self, kind, value):
        return self.type(value) if kind == "type" else value["expr"] if kind == "const" else value

    def bounds(self, bounds):
        parts = []
        for kind, bound in map(only, bounds):
            if kind == "trait_bound":
                parts.append("?" * (bound["modifier"] == "maybe") + self.path(bound["trait"]))
            elif kind == "outlives":
                parts.append(bound)
        return " + ".join(parts)

    def type(self, type_):
        match only(type_ or {"tuple": []}):
            case "generic", "Self":
                return self.self_type
            case "generic" | "primitive", name:
                return name
            case "resolved_path", path:
                return self.path(path)
            case "tuple", parts:
                return f"({''.join(self.type(part) + ',' for part in parts)})"
            case "slice", element:
                return f"[{self.type(element)}]"
            case "array", array:
                return f"[{self.type(array['type'])}; {array['len']}]"
            case "impl_trait", bounds:
                return f"impl {self.bounds(bounds)}"
            case "dyn_trait", dyn:
                parts = [self.path(bound["trait"]) for bound in dyn["traits"]]
                return f"(dyn {' + '.join([*parts, *filter(None, [dyn['lifetime']])])})"
            case "borrowed_ref", to:
                return f"&{to['lifetime'] or ''} {'mut ' * to['is_mutable']}{self.type(to['type'])}"
            case "qualified_path", path:
                return f"{self.type(path['self_type'])}::{path['name']}"
        raise NotImplementedError(type_)

    def generics(self, *scopes):
        """The parameters and the where clause of nested scopes."""
        parameters, clauses = [], []
        for scope in scopes:
            for parameter in scope["params"]:
                name, (kind, about) = parameter["name"], only(parameter["kind"])
                if kind == "const":
                    parameters.append(f"const {name}: {self.type(about['type'])}")
                elif not about.get("is_synthetic"):
                    bounds = self.bounds(about.get("bounds", []))
                    parameters.append(f"{name}: {bounds}" if bounds else name)
            for _, clause in map(only, scope["where_predicates"]):
                clauses.append(f"{self.type(clause['type'])}: {self.bounds(clause['bounds'])}")
        parameters.sort(key=lambda parameter: not parameter.startswith("'"))
        return angled(parameters), f" where {', '.join(clauses)}" if clauses else ""

    def call(self, path, function, *scopes):
        inputs = [self.type(type_) for _, type_ in function["sig"]["inputs"]]
        names = "abcdefghijkl"[: len(inputs)]
        is_async = function["header"]["is_async"]
        own = [p["name"] for p in function["generics"]["params"] if is_named_type(p)]
        call = f"{path}{'::' * bool(own)}{angled(own)}({', '.join(names)}){'.await' * is_async}"
        output = self.type(function["sig"]["output"])
        if items := re.match(r"impl std::iter::\w+<Item = (.*)>", output):
            output, call = f"Option<{items[1]}>", f"{call}.next()"
        elif "impl " in output:
            output = "_"
        parameters, clause = self.generics(*scopes, function["generics"])
        arguments = ", ".join(map("{}: {}".format, names, inputs))
        head = f"{'async ' * is_async}fn uses{parameters}({arguments}){clause}"
        return f"{head} {{ let _: {output} = {call}; }}"

    def fields(self, kind):
        """Each public field's name and type."""
        form, fields = only(kind)
        numbers = (fields if form == "tuple" else (fields or {}).get("fields")) or []
        items = [self.item(number) for number in numbers if number is not None]
        return [(item["name"], self.type(item["inner"]["struct_field"])) for item in items]

    def shape(self, path, fields, generics, build):
        """Reads the fields of a struct or a variant, and builds one."""
        pattern = "".join(f"{name}: f{i}, " for i, (name, _) in enumerate(fields))
        reads = "".join(f"let _: &{type_} = f{i}; " for i, (_, type_) in enumerate(fields))
        head = f"fn uses{generics}(a: &{self.self_type})"
        yield f"{head} {{ if let {path} {{ {pattern}.. }} = a {{ {reads}}} }}"
        if build:
            values = "".join(f"{name}: any(), " for name, _ in fields)
            yield f"fn uses() {{ let _ = {path} {{ {values}}}; }}"

    def methods(self, path, impls):
        traits = []
        for impl in (self.item(number)["inner"]["impl"] for number in impls):
            trait = impl["trait"]
            if impl["blanket_impl"] or impl["is_negative"]:
                continue
            self.self_type = self.type(impl["for"])
            if trait is None:
                for item in map(self.item, impl["items"]):
                    kind, about = only(item["inner"])
                    name = f"<{self.self_type}>::{item['name']}"
                    if kind == "function":
                        yield self.call(name, about, impl["generics"])
                    else:
                        yield f"fn uses() {{ let _: {self.type(about['type'])} = {name}; }}"
            elif trait["path"] not in UNSTABLE_TRAITS | INCIDENTAL_TRAITS:
                kinds = {only(parameter["kind"])[0] for parameter in impl["generics"]["params"]}
                if kinds <= {"lifetime"}:
                    traits.append((self.self_type, self.path(trait)))
        for type_ in sorted({type_ for type_, _ in traits}):
            bounds = " + ".join(sorted(trait for of, trait in traits if of == type_))
            # The compiler proves a bound that has no parameters.
            bound = re.sub(r"'\w+", "'static", f"{type_}: {bounds}".replace("& ", "&'a "))
            yield f"fn uses() where {bound} {{}}"

    def trait(self, path, trait):
        """Calls each method. If the trait can be an object, also implements it."""
        required, self.self_type = [], "This"
        this = {"name": "This", "kind": {"type": {}}}
        for item in map(self.item, trait["items"]):
            kind, about = only(item["inner"])
            name = f"<This as {path}>::{item['name']}"
            if kind == "function":
                call = self.call(name, about, {"params": [this], "where_predicates": []})
                yield call.replace("This", f"This: {path}", 1)
                if not about["has_body"]:
                    required.append((item["name"], about["sig"]))
            elif kind == "assoc_const":
                yield f"fn uses<This: {path}>() {{ let _: {self.type(about['type'])} = {name}; }}"
        if trait["is_dyn_compatible"]:
            bodies = []
            for name, signature in required:
                inputs = ", ".join(
                    f"{'self' if argument == 'self' else '_'}: {self.type(type_)}"
                    for argument, type_ in signature["inputs"]
                )
                output = self.type(signature["output"])
                bodies.append(f"fn {name}({inputs}) -> {output} {{ any() }}")
            yield f"#[derive(Debug)] struct This; impl {path} for This {{ {' '.join(bodies)} }}"

    def uses(self, path, item):
        kind, about = only(item["inner"])
        yield f"use {path};"
        # The services' generic code is tonic's. .ci/grpc-client checks their calls.
        if re.search("_service_(client|server)::", path):
            return
        if kind == "function":
            yield self.call(path, about)
        elif kind == "constant":
            yield f"fn uses() {{ let _: {self.type(about['type'])} = {path}; }}"
        elif kind == "trait":
            yield from self.trait(path, about)
        elif kind in ("struct", "enum"):
            self.self_type = path + angled([p["name"] for p in about["generics"]["params"]])
            generics, _ = self.generics(about["generics"])
            if kind == "struct" and (fields := self.fields(about["kind"])):
                yield from self.shape(path, fields, generics, path in BUILT_BY_CALLERS)
            for variant in map(self.item, about.get("variants", [])):
                fields = self.fields(variant["inner"]["variant"]["kind"])
                yield from self.shape(f"{path}::{variant['name']}", fields, generics, build=False)
            yield from self.methods(path, about["impls"])


def main():
    public = {}
    crates = [Crate(document, public) for document in documentation()]
    assert BUILT_BY_CALLERS.issubset(public.values())
    for name, crate in zip(CRATES, crates, strict=True):
        lines = ["// Written by ../write_caller.py from the first release."]
        for path, item in crate.exports:
            lines += (f"const _: () = {{ {use} }};" for use in crate.uses(path, item))
        Path(__file__).with_name("caller").joinpath(f"{name}.rs").write_text(
            "\n".join([*lines, ""])
        )


if __name__ == "__main__":
    main()
