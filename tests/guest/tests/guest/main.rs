// SPDX-License-Identifier: GPL-2.0

//! The guest tests. Each module lists its own in `tests()`.

mod asserting;
mod bad_input;
mod c_drivers;
mod changes;
mod console;
mod costs;
mod cursor;
mod drop_in;
mod external;
mod gpu;
mod harness;
mod igt;
mod kunit;
mod life_cycle;
mod migration;
mod modes;
mod neighbours;
mod panic;
mod query;
mod replay;
mod rig;
mod scanout;
mod sleep;
mod soak;
mod stack;
mod stock_tools;
mod stream;
mod transforms;
mod virtio;
mod virtual_adapter;

#[allow(dead_code)]
#[path = "../../../cases"]
mod cases {
    pub mod edids;
    pub mod laptops;
    pub mod links;
    pub mod monitors;
}

use std::process::ExitCode;
use vidpn_guest::{runner, Machine, Result, Test};

/// The two kinds of device that the bochs adapter drives.
const BOCHS_DEVICES: [&str; 2] = ["bochs-display", "VGA"];

/// A test of `body` for each device, named `module::name::device`.
fn on_each(
    devices: &[&'static str],
    module: &str,
    name: &str,
    body: impl Fn(Machine) -> Result<()> + Copy + Send + 'static,
) -> Vec<Test> {
    let test = |&device: &&'static str| {
        let kind = device.split(',').next().unwrap_or(device);
        Test::new(module, &format!("{name}::{kind}"), move || {
            body(Machine::new().display(device))
        })
    };
    devices.iter().map(test).collect()
}

/// Lists functions that take a [`Machine`] as tests, one on each of the devices.
macro_rules! device_tests {
    ($devices:expr; $($function:ident),* $(,)?) => {
        [$($crate::on_each(&$devices, module_path!(), stringify!($function), $function)),*]
            .into_iter()
            .flatten()
    };
}
use device_tests;

fn main() -> Result<ExitCode> {
    runner::run(|wanted| {
        let mut tests = Vec::new();
        // The areas with long tests start first, so that no processor is idle at the end.
        tests.extend(soak::tests());
        tests.extend(changes::tests());
        tests.extend(stream::tests());
        tests.extend(neighbours::tests());
        tests.extend(query::tests());
        tests.extend(virtio::tests());

        tests.extend(asserting::tests());
        tests.extend(bad_input::tests());
        tests.extend(c_drivers::tests());
        tests.extend(console::tests());
        tests.extend(costs::tests());
        tests.extend(cursor::tests());
        tests.extend(drop_in::tests());
        tests.extend(external::tests());
        tests.extend(gpu::tests());
        tests.extend(harness::tests());
        tests.extend(igt::tests());
        tests.extend(kunit::tests(wanted));
        tests.extend(life_cycle::tests());
        tests.extend(migration::tests());
        tests.extend(modes::tests());
        tests.extend(panic::tests());
        tests.extend(replay::tests());
        tests.extend(scanout::tests());
        tests.extend(sleep::tests());
        tests.extend(stack::tests());
        tests.extend(stock_tools::tests());
        tests.extend(virtual_adapter::tests());
        tests.extend(transforms::tests());
        tests
    })
}
