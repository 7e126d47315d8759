// SPDX-License-Identifier: GPL-2.0

//! A question never costs a client its start.

use super::*;

pub fn tests() -> Vec<Test> {
    tests![a_client_starts_beside_any_question]
}

fn a_client_starts_beside_any_question() -> Result<()> {
    let machine = dark().cpus(2).display("virtio-gpu-pci");
    let guest = machine.without_driver().boot()?;
    guest.load("virtio-gpu", "")?;
    guest.load("vidpn", "")?;
    let theirs = guest.cards("virtio-gpu")?.pop().context("no card")?;
    let adapter = guest.create("asked", &[("target.0/modes", "320x200")])?;
    guest.compile("neighbours/starts.c", &[], "starts")?;
    let questions = format!(
        "while vidpnctl show >/dev/null; do vidpnctl show --device /dev/dri/card{theirs}; done"
    );
    guest.spawn("questions", &questions)?;
    guest.await_file("/share/questions.log", "vidpnctl")?;
    let starts = rounds(300, 1500)?;
    for minor in [adapter.minor()?, theirs] {
        let before = guest.read("/share/questions.log")?.lines().count();
        until(|| {
            let said = guest.run(&format!("/share/starts /dev/dri/card{minor} {starts}"))?;
            assert_eq!((said.status, &*said.stdout), (Some(0), "0 failures\n"));
            let asked = guest.read("/share/questions.log")?.lines().count() - before;
            println!("card{minor}: {asked} questions");
            ensure!(asked > 0, "the questions have stopped");
            Ok(())
        })?;
    }
    Ok(())
}
