//! Links a module to the host's functions, and calls it once.

use std::path::PathBuf;

use plugset_manifest::Environment;
use plugset_manifest::plugin_yaml::Wasm;
use wasmi::{
    Caller, CompilationMode, Config, Engine, Extern, Instance, Linker, Module, ResourceLimiter,
    Store, Val, ValType,
};
use wasmi_core::LimiterError;

use super::extism::{self, Kernel};
use super::wasi::{self, Wasi};
use crate::limits::Grants;
use crate::{Error, Result};

const DEFAULT_ENTRY: &str = "helm_plugin_main";
const MAX_TABLE_ELEMENTS: usize = 1 << 20;

/// A host function's arguments, padded with zeros. None has more.
pub(super) type Args = [u64; 9];

pub(super) struct Call {
    pub plugin: String,
    pub code: Vec<u8>,
    pub config: Wasm,
    pub input: Vec<u8>,
    /// Only a command has the caller's stdin, stdout and environment.
    pub is_command: bool,
    pub temp_dir: Option<PathBuf>,
    pub max_memory: usize,
    pub grants: Option<Grants>,
    pub environment: Environment,
}

pub(super) enum Ending {
    Reply(Vec<u8>),
    Exit(i32),
}

struct State {
    kernel: Kernel,
    wasi: Wasi,
    limiter: Limiter,
}

struct Limiter {
    max_memory: usize,
    was_reached: bool,
}

impl ResourceLimiter for Limiter {
    fn memory_growing(
        &mut self,
        _: usize,
        desired: usize,
        _: Option<usize>,
    ) -> Result<bool, LimiterError> {
        self.was_reached = desired > self.max_memory;
        Ok(!self.was_reached)
    }

    fn table_growing(
        &mut self,
        _: usize,
        desired: usize,
        _: Option<usize>,
    ) -> Result<bool, LimiterError> {
        Ok(desired <= MAX_TABLE_ELEMENTS)
    }

    fn instances(&self) -> usize {
        1
    }

    fn tables(&self) -> usize {
        16
    }

    fn memories(&self) -> usize {
        1
    }
}

impl Call {
    pub(super) fn run(self) -> Result<Ending> {
        let mut config = Config::default();
        // Functions are checked and compiled when they are first called, so a large module starts quickly.
        config
            .compilation_mode(CompilationMode::Lazy)
            .ignore_custom_sections(true);
        config
            .set_max_recursion_depth(1 << 16)
            .set_max_stack_height(16 << 20);
        let limiter = Limiter {
            max_memory: self.max_memory,
            was_reached: false,
        };
        let state = State {
            kernel: Kernel::new(&self),
            wasi: Wasi::new(&self),
            limiter,
        };
        let mut store = Store::new(&Engine::new(&config), state);
        store.limiter(|state| &mut state.limiter);
        let returned = self.call(&mut store);
        let state = store.data();
        let failure = |message| {
            Err(Error::Plugin {
                plugin: self.plugin.clone(),
                message,
            })
        };
        match (returned, state.kernel.error()) {
            (Ok(0), None) => Ok(Ending::Reply(state.kernel.output())),
            _ if state.limiter.was_reached || state.kernel.ran_out() => Err(Error::MemoryLimit {
                plugin: self.plugin.clone(),
                limit: self.max_memory,
            }),
            (_, Some(message)) => failure(message),
            (Ok(code), None) => Ok(Ending::Exit(code)),
            (Err(error), None) => match (error.i32_exit_status(), error.as_trap_code()) {
                (Some(code), _) => Ok(Ending::Exit(code)),
                (_, Some(trap)) => failure(format!("it crashed: {trap}")),
                _ => failure(error.to_string()),
            },
        }
    }

    fn call(&self, store: &mut Store<State>) -> Result<i32, wasmi::Error> {
        if let Some(name) = self.config.host_functions.first() {
            return Err(wasmi::Error::new(format!(
                "it asks for the host function `{name}`, and Helm offers none"
            )));
        }
        let module = Module::new(store.engine(), &self.code).map_err(|error| {
            let cause = if self.code.starts_with(b"\0asm") {
                error.to_string()
            } else {
                "it is not Wasm".to_owned()
            };
            wasmi::Error::new(format!("cannot load plugin.wasm: {cause}"))
        })?;
        store.data_mut().kernel.set_input(&self.input)?;
        let instance = link(&module)?.instantiate_and_start(&mut *store, &module)?;
        let name = Some(self.config.entry_func_name.as_str())
            .filter(|name| !name.is_empty())
            .unwrap_or(DEFAULT_ENTRY);
        let entry = instance.get_func(&*store, name).ok_or_else(|| {
            wasmi::Error::new(format!(
                "plugin.wasm exports no function `{name}`; `entryFuncName` names another"
            ))
        })?;
        if !matches!(name, "_start" | "_initialize") {
            initialise(store, instance)?;
        }
        let mut results: Vec<Val> = entry
            .ty(&*store)
            .results()
            .iter()
            .map(|ty| Val::default_for_ty(*ty))
            .collect();
        entry.call(store, &[], &mut results)?;
        Ok(results.first().and_then(Val::i32).unwrap_or(0))
    }
}

/// Starts the runtime of the module's language.
fn initialise(store: &mut Store<State>, instance: Instance) -> Result<(), wasmi::Error> {
    let names = ["_initialize", "__wasm_call_ctors"];
    if let Some(function) = names
        .iter()
        .find_map(|name| instance.get_func(&*store, name))
    {
        function.call(&mut *store, &[], &mut [])?;
    }
    match instance.get_func(&*store, "hs_init") {
        Some(haskell) => haskell.call(store, &[Val::I32(0), Val::I32(0)], &mut []),
        None => Ok(()),
    }
}

/// Defines each import with the type that the module gives it, as every host function takes and gives integers.
fn link(module: &Module) -> Result<Linker<State>, wasmi::Error> {
    let mut linker = Linker::new(module.engine());
    linker.allow_shadowing(true);
    for import in module.imports() {
        let (space, name) = (import.module(), import.name());
        let unknown = || {
            wasmi::Error::new(format!(
                "plugin.wasm imports `{name}` from `{space}`, which Helm lacks"
            ))
        };
        let is_integer = |ty: &ValType| matches!(ty, ValType::I32 | ValType::I64);
        let ty = import
            .ty()
            .func()
            .filter(|ty| ty.params().iter().chain(ty.results()).all(is_integer));
        let ty = ty.ok_or_else(unknown)?.clone();
        let defined = match space {
            "extism:host/env" => {
                let function = extism::find(name).ok_or_else(unknown)?;
                linker.func_new(
                    space,
                    name,
                    ty.clone(),
                    move |mut caller: Caller<'_, State>, params, results| {
                        give(
                            function(&mut caller.data_mut().kernel, integers(params))?,
                            ty.results(),
                            results,
                        )
                    },
                )
            }
            "wasi_snapshot_preview1" => {
                let function = wasi::find(name);
                linker.func_new(
                    space,
                    name,
                    ty.clone(),
                    move |mut caller: Caller<'_, State>, params, results| {
                        let memory = caller.get_export("memory").and_then(Extern::into_memory);
                        let memory = memory
                            .ok_or_else(|| wasmi::Error::new("plugin.wasm exports no memory"))?;
                        let (bytes, state) = memory.data_and_store_mut(&mut caller);
                        give(
                            state.wasi.call(function, bytes, integers(params))?,
                            ty.results(),
                            results,
                        )
                    },
                )
            }
            _ => return Err(unknown()),
        };
        defined?;
    }
    Ok(linker)
}

fn integers(params: &[Val]) -> Args {
    std::array::from_fn(|index| match params.get(index) {
        Some(Val::I32(number)) => u64::from(*number as u32),
        Some(Val::I64(number)) => *number as u64,
        _ => 0,
    })
}

fn give(value: u64, types: &[ValType], results: &mut [Val]) -> Result<(), wasmi::Error> {
    for (ty, result) in types.iter().zip(results) {
        *result = if *ty == ValType::I32 {
            Val::I32(value as i32)
        } else {
            Val::I64(value as i64)
        };
    }
    Ok(())
}
