"""A shorter way through Numba's compiler, for kernels and for the *helpers* that they call.

Left alone, Numba optimises each helper and turns it into machine code, and then does so again inside each of its
callers. Here a helper is only translated to LLVM's language. The kernel collects its helpers, and is optimised once.

This code must allocate nothing, and may define no inner function or comprehension. It uses Numba's private API.
"""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

from numba import types
from numba.core import compiler, ir, ir_utils, lowering, registry, typed_passes, untyped_passes
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_machinery import PassManager, register_pass
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model

# From Python to LLVM's language


class _Whole(types.Type):
    """An argument that is passed in one piece. Numba would take a named tuple apart and rebuild it at every call."""

    def __init__(self, inner: Any) -> None:
        self.inner = inner
        super().__init__(f"Whole({inner})")


@register_model(_Whole)
class _WholeModel(models.PrimitiveModel):
    def __init__(self, manager: Any, whole: _Whole) -> None:
        super().__init__(manager, whole, manager.lookup(whole.inner).get_value_type())


def _whole_if_passed(argument: Any) -> Any:
    """An argument that is left at its default is not passed at all."""
    return argument if isinstance(argument, types.Omitted) else _Whole(argument)


class _Lower(lowering.Lower):
    """Emits a function's instructions, with fewer copies of its arguments. LLVM is slow to remove large ones."""

    def init(self) -> None:
        super().init()
        if self.flags.forceinline:
            self.fndesc.argtypes = tuple(map(_whole_if_passed, self.fndesc.argtypes))

        # A variable that is set only once, before any branch, needs no place on the stack.
        definitions = ir_utils.build_definitions(self.blocks)
        first_names = [assignment.target.name for assignment in self.blocks[self.firstblk].find_insts(ir.Assign)]
        self.unchanging = {name: None for name in first_names if len(definitions[name]) == 1}

    def storevar(self, value: Any, name: str, argidx: int | None = None) -> None:
        if name in self.unchanging:
            self.unchanging[name] = value
        else:
            super().storevar(value, name, argidx)

    def loadvar(self, name: str) -> Any:
        if name in self.unchanging:
            return self.unchanging[name]
        return super().loadvar(name)


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name = "attofox_lowering"
    lowering_class = _Lower


class _Compiler(compiler.CompilerBase):
    """Runs only those of Numba's passes that plain loops and formulas need. So no variable is ever freed."""

    def define_pipelines(self) -> list:
        passes = PassManager("nopython")
        passes.add_pass(untyped_passes.TranslateByteCode)
        passes.add_pass(untyped_passes.FixupArgs)
        passes.add_pass(untyped_passes.IRProcessing)
        passes.add_pass(untyped_passes.DeadBranchPrune)
        passes.add_pass(untyped_passes.GenericRewrites)
        passes.add_pass(untyped_passes.ReconstructSSA)
        passes.add_pass(typed_passes.NopythonTypeInference)
        passes.add_pass(typed_passes.PreLowerStripPhis)
        passes.add_pass(typed_passes.AnnotateTypes)
        passes.add_pass(_Lowering)
        passes.add_pass(typed_passes.NoPythonBackend)
        passes.finalize()
        return [passes]


class _Library(JITCodeLibrary):
    """Holds the instructions of a function, and does not optimise them as they come in."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


# Helpers


class _HelperLibrary(_Library):
    def finalize(self) -> None:
        """Link nothing, and make no machine code."""
        self._finalized = True

    def with_callees(self) -> list:
        """Return this library and all that it needs. A caller comes first, since LLVM links only what is called."""
        return list(dict.fromkeys([self, *self._linking_libraries]))


@cache
def _translate(body: Callable, argument_types: tuple, inline: bool) -> Any:
    """Translate a helper for some types of argument. All kernels of a process share the result."""
    flags = compiler.Flags()
    flags.nrt = False
    flags.error_model = "numpy"
    flags.forceinline = inline
    flags.no_compile = True
    flags.no_cpython_wrapper = True
    flags.no_cfunc_wrapper = True
    target = registry.cpu_target
    library = _HelperLibrary(target.target_context.codegen(), body.__qualname__)
    translator = _Compiler(target.typing_context, target.target_context, library, argument_types, None, flags, {})
    return translator.compile_extra(body)


def _signature_of_call(body: Callable, inline: bool, arguments: tuple, keywords: dict) -> Any:
    """Return the types that a helper takes and returns in one call. An argument that is left out has its default."""
    declared = inspect.signature(body)
    given = declared.bind(*arguments, **keywords).arguments
    argument_types = []
    for name, parameter in declared.parameters.items():
        argument_types.append(given[name] if name in given else types.Omitted(parameter.default))
    return _translate(body, tuple(argument_types), inline).signature.replace(pysig=declared)


def register_helper(function: Callable, body: Callable, inline: bool) -> None:
    """Let compiled code call `function`, and run `body` for it. With `inline`, it is built into each caller."""

    class _Typing(AbstractTemplate):
        key = function

        def generic(self, arguments: tuple, keywords: dict) -> Any:
            return _signature_of_call(body, inline, arguments, keywords)

    infer_global(function, types.Function(_Typing))

    @lower_builtin(function, types.VarArg(types.Any))
    def _emit_call(context: Any, builder: Any, signature: Any, arguments: tuple) -> Any:
        helper = _translate(body, signature.args, inline)
        context.add_linking_libs(helper.library.with_callees())
        return context.call_internal(builder, helper.fndesc, signature.replace(args=helper.fndesc.argtypes), arguments)


# Kernels


class _KernelLibrary(_Library):
    def _optimize_final_module(self) -> None:
        """Optimise a kernel and its helpers together. Numba's first round is left out: it prunes reference counts."""
        for function in self._final_module.functions:
            is_helper = function.linkage.name == "linkonce_odr"
            if is_helper:
                function.linkage = "internal"  # so LLVM may drop the arguments that it does not use
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class KernelCompiler(_Compiler):
    """Compiles a kernel. Numba takes it as a `pipeline_class`."""

    def compile_extra(self, function: Callable) -> Any:
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)
