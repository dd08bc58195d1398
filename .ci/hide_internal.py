"""Keep the members whose docstring says "(internal)" off the API page."""

from typing import Any

import griffe


class HideInternal(griffe.Extension):
    """Remove such members as each class is read."""

    def on_class_members(self, *, cls: griffe.Class, **_: Any) -> None:
        for name, member in list(cls.members.items()):
            if not member.is_alias and member.docstring and "(internal)" in member.docstring.value:
                cls.del_member(name)
