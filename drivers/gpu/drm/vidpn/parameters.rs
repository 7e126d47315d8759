// SPDX-License-Identifier: GPL-2.0

//! The values of the module's parameters.

use crate::network::ListKind;
use kernel::{
    module_param::ModuleParam,
    prelude::*,
    str::BStr, //
};

/// Returns the value of the word that `arg` is, in any letter case.
fn choose<T: Copy>(name: &str, arg: &BStr, [a, b]: [(&str, T); 2]) -> Result<T> {
    let is_arg = |(word, _): &(&str, T)| arg.trim_ascii().eq_ignore_ascii_case(word.as_bytes());
    let found = [a, b].into_iter().find(is_arg).map(|(_, value)| value);
    found.ok_or_else(|| {
        pr_err!("{} is \"{}\", expected {} or {}\n", name, arg, a.0, b.0);
        EINVAL
    })
}

/// The `devices` parameter.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Devices {
    /// Every device that no other driver has taken, and virtual adapters.
    All,
    /// Virtual adapters only. The machine's display devices are left to other drivers.
    Virtual,
}

impl ModuleParam for Devices {
    fn try_from_param_arg(arg: &BStr) -> Result<Self> {
        choose(
            "devices",
            arg,
            [("all", Self::All), ("virtual", Self::Virtual)],
        )
    }
}

/// The `mode_list` parameter.
impl ModuleParam for ListKind {
    fn try_from_param_arg(arg: &BStr) -> Result<Self> {
        let kinds = [Self::Cofunctional, Self::Static];
        choose("mode_list", arg, kinds.map(|kind| (kind.name(), kind)))
    }
}

/// The `whole_transfers` parameter. It is `None` unless it is given, and the host then decides.
#[derive(Clone, Copy)]
pub(crate) struct WholeTransfers(pub(crate) Option<bool>);

impl WholeTransfers {
    pub(crate) const DEFAULT: Self = Self(None);
}

impl ModuleParam for WholeTransfers {
    fn try_from_param_arg(arg: &BStr) -> Result<Self> {
        Ok(Self(Some(bool::try_from_param_arg(arg)?)))
    }
}

/// The `panic_heads` parameter.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum PanicHeads {
    /// One head shows the report, and the others go off.
    One,
    /// Every lit head shows a whole report.
    All,
}

impl ModuleParam for PanicHeads {
    fn try_from_param_arg(arg: &BStr) -> Result<Self> {
        choose("panic_heads", arg, [("one", Self::One), ("all", Self::All)])
    }
}
