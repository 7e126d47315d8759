// SPDX-License-Identifier: GPL-2.0

//! The guest's first process: sets the system up, then serves the host's requests. Given
//! arguments, it runs them as a command instead.

#![deny(unsafe_code)]

mod client;
mod commits;
mod describe;
mod docking;
mod faults;
mod query;
mod repeat;
mod stress;
mod system;
mod viewer;
mod visits;

use client::Client;
use query::Question;
use repeat::Repeating;
use serde::Serialize;
use std::collections::HashMap;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Write};
use std::os::fd::AsFd;
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::sync::Arc;
use std::time::Duration;
use vidpn_guest_init::protocol::{Failure, Reply, Request};

struct Server {
    uevents: system::Uevents,
    clients: HashMap<usize, Arc<Client>>,
    threads: HashMap<usize, Repeating>,
    viewers: HashMap<usize, viewer::Viewer>,
    last_number: usize,
}

impl Server {
    fn client(&self, number: usize) -> io::Result<&Arc<Client>> {
        self.clients
            .get(&number)
            .ok_or_else(|| io::Error::other("no such client"))
    }

    fn answer(&mut self, request: Request) -> io::Result<serde_json::Value> {
        fn json(value: impl Serialize) -> io::Result<serde_json::Value> {
            Ok(serde_json::to_value(value)?)
        }
        self.last_number += 1;
        let number = self.last_number;
        match request {
            Request::Run(command) => json(system::run(&command)?),
            Request::Read(path) => json(fs::read(path)?),
            Request::Write(path, bytes) => json(fs::write(path, bytes)?),
            Request::List(path) => json(system::list(&path)?),
            Request::Load { module, parameters } => json(system::load(&module, parameters)?),
            Request::Unload(module) => json(system::unload(module)?),
            Request::Sleep(state) => json(system::sleep(&state)?),
            Request::PowerOff => json(system::power_off()?),
            Request::Allocations => json(system::allocations()?),
            Request::Failing { nth, request } => {
                json(system::failing(nth, || self.reply(*request))?)
            }
            Request::Stress {
                minor,
                plans,
                kill_after,
            } => json(stress::run(minor, &plans, kill_after)?),
            Request::Uevents(wait) => json(self.uevents.take(wait)),
            Request::Open {
                minor,
                capabilities,
            } => {
                self.clients
                    .insert(number, Arc::new(Client::open(minor, &capabilities)?));
                json(number)
            }
            Request::Lease { client, objects } => {
                let (lessee, id) = self.client(client)?.lease(&objects)?;
                self.clients.insert(number, Arc::new(lessee));
                json((number, id))
            }
            Request::Watch {
                minor,
                connector,
                flags,
                fourcc,
                user,
            } => {
                let card = std::fs::File::open(format!("/dev/dri/card{minor}"))?;
                let open = || viewer::Viewer::on(&card, connector, flags, fourcc);
                self.viewers.insert(number, system::as_user(user, open)?);
                json(number)
            }
            Request::View(viewer, step) => self
                .viewers
                .get_mut(&viewer)
                .ok_or(io::ErrorKind::NotFound)?
                .perform(step),
            Request::Close(one) => {
                json(self.clients.remove(&one).is_some() || self.viewers.remove(&one).is_some())
            }
            Request::Describe { client, probe } => {
                json(describe::card(self.client(client)?, probe)?)
            }
            Request::Blob { client, id } => json(self.client(client)?.blob(id)?),
            Request::AddFramebuffer { client, buffer } => {
                json(self.client(client)?.add_framebuffer(buffer)?)
            }
            Request::Do { client, operation } => json(self.client(client)?.perform(&operation)?),
            Request::Query {
                client,
                paths,
                crtcs,
            } => {
                let card = self.client(client)?.as_fd();
                json(Vec::from_iter(Question::new(&paths).on(&crtcs).ask(card)?))
            }
            Request::Time {
                client,
                operations,
                count,
            } => json(repeat::time(self.client(client)?, &operations, count)?),
            Request::Repeat {
                client,
                operations,
                count,
            } => {
                let thread = Repeating::start(self.client(client)?.clone(), operations, count);
                self.threads.insert(number, thread);
                json(number)
            }
            Request::Join { thread, stop } => {
                let thread = self.threads.remove(&thread);
                json(
                    thread
                        .ok_or_else(|| io::Error::other("no such thread"))?
                        .join(stop)?,
                )
            }
        }
    }

    fn reply(&mut self, request: Request) -> Reply {
        self.answer(request).map_err(|error| Failure {
            errno: error.raw_os_error(),
            message: error.to_string(),
        })
    }

    fn serve(&mut self) -> io::Result<()> {
        let port = system::list("/sys/class/virtio-ports")?
            .pop()
            .unwrap_or_default();
        let port = File::options()
            .read(true)
            .write(true)
            .open(format!("/dev/{port}"))?;
        let send =
            |reply: Reply| (&port).write_all((serde_json::to_string(&reply)? + "\n").as_bytes());
        send(Ok(serde_json::Value::Null))?;
        for line in BufReader::new(&port).lines() {
            send(self.reply(serde_json::from_str(&line?)?))?;
        }
        Ok(())
    }
}

fn main() -> io::Result<()> {
    if let Ok(plan) = std::env::var(stress::PLAN) {
        return stress::work(&plan);
    }
    // On a disk, systemd has set the system up and starts this as a service.
    if std::process::id() == 1 {
        system::set_up()?;
    }
    let mut arguments = std::env::args().skip(1);
    if let Some(program) = arguments.next() {
        return Err(Command::new(program).args(arguments).exec());
    }
    let mut server = Server {
        uevents: system::Uevents::listen()?,
        clients: HashMap::new(),
        threads: HashMap::new(),
        viewers: HashMap::new(),
        last_number: 0,
    };
    loop {
        // The port appears some time after boot, and anew after each system sleep.
        if let Err(error) = server.serve() {
            if error.kind() == io::ErrorKind::InvalidData {
                return Err(error);
            }
        }
        std::thread::sleep(Duration::from_millis(10));
    }
}
