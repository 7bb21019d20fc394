"""Keeps the keywords of earlier releases working, out of sight of the functions that now have others."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

from .native import refusal

Function = TypeVar("Function", bound=Callable[..., Any])


def formerly(**new_names: str) -> Callable[[Function], Function]:
    """With `formerly(frame="horizon")`, a function takes frame= for its keyword horizon=."""

    def decorate(function: Function) -> Function:
        import inspect

        @functools.wraps(function)
        def call(*arguments: Any, **keywords: Any) -> Any:
            for old, new in new_names.items():
                if old in keywords:
                    if new in keywords:
                        raise refusal(f"{old}= is the earlier name of {new}=", f"Give only {new}=.")
                    keywords[new] = keywords.pop(old)
            return function(*arguments, **keywords)

        own = inspect.signature(function)
        earlier = inspect.Parameter("earlier_names", inspect.Parameter.VAR_KEYWORD)
        vars(call)["__signature__"] = own.replace(parameters=[*own.parameters.values(), earlier])
        return cast(Function, call)

    return decorate
