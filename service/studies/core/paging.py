"""Reading a long list a page at a time."""

from typing import Any, Literal

from pydantic import BaseModel, Field

from service import limits


class Paging(BaseModel):
    after: int | None = Field(default=None, ge=0, le=limits.LARGEST_ID, description="The `next` of the page before.")
    limit: int = Field(default=1000, ge=1, le=limits.BATCH)
    order: Literal["asc", "desc"] = "asc"

    def of(self, statement: Any, column: Any) -> Any:
        """`statement` in the order of `column`, cut to one row more than the page: that tells if another follows."""
        rising = self.order == "asc"
        if self.after is not None:
            statement = statement.where(column > self.after if rising else column < self.after)
        return statement.order_by(column if rising else column.desc()).limit(self.limit + 1)
