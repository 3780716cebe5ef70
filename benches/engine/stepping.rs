//! How long a step takes after a first run, on a seeded walk through a query and its libraries.

use std::io::Write;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::Instant;

use codeql_tui::base::framing::{Frame, FrameReader, encode};
use serde_json::{Value, json};

const STEPS: usize = 41;
const MOVES: [&str; 5] = ["next", "next", "stepIn", "stepIn", "stepOut"];

struct Adapter {
    child: Child,
    messages: FrameReader<ChildStdout>,
    last_seq: u64,
}

/// The seconds of each step, the quickest first. A step includes fetching its first rows.
pub fn walk(mut program: Command, launch: Value) -> Vec<f64> {
    program.args(["dap", "--engine", "embedded"]);
    let spawned = program.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn();
    let mut child = spawned.expect("the adapter starts");
    let mut adapter = Adapter {
        messages: FrameReader::new(child.stdout.take().unwrap()),
        child,
        last_seq: 0,
    };
    adapter.ask("initialize", json!({"adapterID": "codeql"}));
    adapter.ask("configurationDone", json!({}));
    adapter.step("launch", launch);
    let mut rng = fastrand::Rng::with_seed(1);
    let moves = (0..STEPS).map(|step| {
        if step == 0 {
            "next"
        } else {
            rng.choice(MOVES).unwrap()
        }
    });
    let mut times =
        Vec::from_iter(moves.map(|command| adapter.step(command, json!({"threadId": 1}))));
    adapter.ask("disconnect", json!({}));
    adapter.child.wait().unwrap();
    times.sort_by(f64::total_cmp);
    times
}

impl Adapter {
    fn step(&mut self, command: &str, arguments: Value) -> f64 {
        let started = Instant::now();
        self.send(command, arguments);
        self.wait_for(|message| message["event"] == "stopped");
        let frames = self.ask("stackTrace", json!({"threadId": 1}));
        let scopes = self.ask("scopes", json!({"frameId": frames["stackFrames"][0]["id"]}));
        if let Some(rows) = scopes["scopes"][0].get("variablesReference") {
            self.ask(
                "variables",
                json!({"variablesReference": rows, "start": 0, "count": 50}),
            );
        }
        started.elapsed().as_secs_f64()
    }

    fn ask(&mut self, command: &str, arguments: Value) -> Value {
        let seq = self.send(command, arguments);
        self.wait_for(|message| message["request_seq"] == seq)["body"].take()
    }

    fn send(&mut self, command: &str, arguments: Value) -> u64 {
        self.last_seq += 1;
        let request = json!({"seq": self.last_seq, "type": "request", "command": command, "arguments": arguments});
        let input = self.child.stdin.as_mut().unwrap();
        input.write_all(&encode(&request)).unwrap();
        self.last_seq
    }

    fn wait_for(&mut self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        loop {
            let Ok(Some(Frame::Message(body))) = self.messages.read() else {
                panic!("the adapter has ended");
            };
            let message: Value = serde_json::from_slice(&body).unwrap();
            assert_ne!(message["success"], false, "{message}");
            if is_wanted(&message) {
                return message;
            }
        }
    }
}
