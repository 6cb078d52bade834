"""Named tuples by reference, inside kernels.

numba passes a tuple of arrays as seven machine words an array, at every call. With tables of
forty arrays that dominates both compiling and running. A reference is one word, and has the
tuple's attributes.
"""

from typing import TYPE_CHECKING, Any, TypeVar

from numba import extending, types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.core.typing.templates import AttributeTemplate

Value = TypeVar("Value")


class _Reference(types.Type):  # type: ignore[misc]
    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"reference to {target}")

    def field(self, name: str) -> Any:
        """A field's type; a tuple within is a reference too."""
        found = self.target.types[self.target.fields.index(name)]
        return _Reference(found) if isinstance(found, types.BaseNamedTuple) else found


@extending.register_model(_Reference)
class _Pointer(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, reference: _Reference) -> None:
        pointer = manager.lookup(reference.target).get_value_type().as_pointer()
        super().__init__(manager, reference, pointer)


@extending.infer_getattr
class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        return reference.field(name) if name in reference.target.fields else None


@extending.lower_getattr_generic(_Reference)  # type: ignore[untyped-decorator]
def _load(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    place = cgutils.gep_inbounds(builder, pointer, 0, reference.target.fields.index(name))
    if isinstance(reference.field(name), _Reference):
        return place
    return impl_ret_borrowed(context, builder, reference.field(name), builder.load(place))


@extending.intrinsic  # type: ignore[untyped-decorator]
def _on_stack(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return _Reference(value)(value), emit


if TYPE_CHECKING:

    def by_reference(value: Value) -> Value:
        """Use it on a kernel's own argument, which outlives the reference."""

else:
    by_reference = _on_stack
