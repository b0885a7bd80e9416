"""The library's messages name Python's arguments. At the command line they should name flags."""

import re

import click

# Quoted text is matched first and left alone, since it is the user's own.
_ARGUMENT = re.compile(
    r"""(?<![\w=])(?:'[^']*'|"[^"]*")"""
    r"""|(?<![\w./\\-])(?P<name>[a-z][a-z_]*)"""
    r"""(?:=(?P<value>True|False|'[^']*'|"[^"]*"|-?\d+(?:\.\d+)?)?|(?![\w/\\-]|\.\w))"""
)
_NEEDS_NO_QUOTES = re.compile(r"""['"]([\w.,-]+)['"]""")
_JARGON = ("nboot", "sbpvclust")


def in_flags(message: str, command: click.Command | None, bare_names: bool = True) -> str:
    """`message` with such as `cluster='rows'` and `n_jobs` spelled as the flags of `command`."""
    options = _options(command)

    def spelled(found: re.Match[str]) -> str:
        name, value = found["name"], found["value"]
        if (option := options.get(name)) is None:
            return found[0]
        flag = option.opts[0]
        if flag in message:  # it already gives both spellings
            return found[0]
        if value is None:  # an ordinary word, such as "cluster", is no argument
            named = found[0].endswith("=") or (bare_names and ("_" in name or name in _JARGON))
            return flag if named else found[0]
        if value == "False":
            return next(iter(option.secondary_opts), f"no {flag}")
        if value == "True":
            return flag
        bare = _NEEDS_NO_QUOTES.fullmatch(value)
        return f"{flag} {bare[1] if bare else value}"

    return _ARGUMENT.sub(spelled, message)


def error_in_flags(message: str, command: click.Command | None) -> str:
    """The same for an error, which leads with the flag at fault and keeps Python's name for it."""
    message = in_flags(message, command, bare_names=False)
    subject = re.match(r"([a-z_]+) (?:must|caps|needs)\b", message)
    if subject is None or (option := _options(command).get(subject[1])) is None:
        return message
    flag = option.opts[0]
    return f"--{message}" if flag == f"--{subject[1]}" else f"{flag}: {message}"


def _options(command: click.Command | None) -> dict[str | None, click.Option]:
    parameters = [] if command is None else command.params
    return {option.name: option for option in parameters if isinstance(option, click.Option)}
