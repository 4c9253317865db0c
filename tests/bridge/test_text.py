"""Messages about wrong values are in plain words."""

from typing import Annotated

import pytest
from pydantic import Field, TypeAdapter, ValidationError

from dm16x_bridge.text import plain_cause


@pytest.mark.parametrize(
    ("annotation", "value", "cause"),
    [
        (Annotated[list[str], Field(min_length=1)], [], "must not be empty"),
        (Annotated[list[int], Field(min_length=2)], [1], "must have a length of at least 2"),
        (Annotated[list[int], Field(max_length=1)], [1, 2], "must list at most 1 values"),
        (Annotated[float, Field(le=1)], 2, "must be less than or equal to 1"),
        (dict[str, int], [], "must be an object"),
    ],
)
def test_pydantics_errors_are_reworded(annotation, value, cause):
    with pytest.raises(ValidationError) as caught:
        TypeAdapter(annotation).validate_python(value)
    assert [plain_cause(mistake) for mistake in caught.value.errors()] == [cause]
