import shlex
from pathlib import Path
from typing import Annotated

import typer

from stpod_fenicsx.cli.shared import Json, emit
from stpod_fenicsx.errors import InputError

SCHEMA = "case.schema.json"


def command(
    name: Annotated[
        str,
        typer.Argument(
            metavar="NAME",
            help="A template (bar, block, bolt, connecting_rod, cup, cylinder, flashless, gear, h_section, "
            "hot, hub, paper, ring, rod), or a name of your own.",
        ),
    ],
    output: Annotated[Path | None, typer.Option("--output", "-o", help="Default: NAME.toml.")] = None,
    template: Annotated[
        str | None, typer.Option(help="What a name of your own starts from; default: bar.")
    ] = None,
    schema: Annotated[
        bool,
        typer.Option("--schema", help=f"Also write {SCHEMA}, with which editors complete and check keys."),
    ] = False,
    as_json: Json = False,
) -> None:
    """Write a commented case file to start from."""
    from stpod_fenicsx.case.templates import template_files, template_names, template_path
    from stpod_fenicsx.files import atomic_path

    stem = name.removesuffix(".toml")
    template = template or (Path(stem).name if Path(stem).name in template_names() else "bar")
    source, output = template_path(template), output or Path(f"{stem}.toml")
    if output.exists():
        raise InputError(f"{output} exists already; choose another name, or give one with -o")
    beside = {output.parent / file.name: file for file in template_files(template)}
    for copy, file in beside.items():
        if copy.exists() and copy.read_bytes() != file.read_bytes():
            raise InputError(
                f"{copy} exists already, and is not the template's; choose another folder with -o"
            )
    contents = {copy: file.read_bytes() for copy, file in ({output: source} | beside).items()}
    if schema:
        from stpod_fenicsx.case.schema import schema_text

        contents[output] = f"#:schema ./{SCHEMA}\n".encode() + contents[output]
        contents[output.with_name(SCHEMA)] = schema_text().encode()
    for copy, content in contents.items():
        with atomic_path(copy) as temporary:
            temporary.write_bytes(content)
    written = ", ".join(map(str, contents))
    emit(
        {"file": output, "template": template},
        as_json,
        f"Wrote {written}, from the template '{template}' (there are: {', '.join(template_names())}).",
        f"Edit it, then: stpod solve {shlex.join([str(output), '-o', str(output.with_suffix('.vtkhdf'))])}",
    )
