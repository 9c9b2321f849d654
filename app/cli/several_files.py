"""Lets one flag take several files, as a shell's glob gives them."""

from typing import Any

from typer.core import TyperCommand

_FLAG = "--services"


class SeveralFilesCommand(TyperCommand):
    """Reads `--services a b` as `--services a --services b`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        spread: list[str] = []
        is_in_list = False
        for index, word in enumerate(args):
            if word == "--":
                spread += args[index:]
                break
            if word.startswith("-") and word != "-":
                is_in_list = word.partition("=")[0] == _FLAG
            elif is_in_list and spread[-1] != _FLAG:
                spread.append(_FLAG)
            spread.append(word)
        return super().parse_args(ctx, spread)
