//! Proxy settings. The API and the proxy are listeners on loopback that only note what arrives.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::process::{Command, Stdio};
use std::sync::mpsc::channel;
use std::time::Duration;

use super::server::TOKEN;
use super::{Remote, assert_fails};
use crate::support::Output;

/// The first byte of a TLS handshake.
const HANDSHAKE: u8 = 0x16;

fn download(remote: &Remote, variables: &[(&str, &str)]) -> Command {
    let mut command = remote.command("download acme/shop");
    for name in ["HTTPS_PROXY", "HTTP_PROXY", "ALL_PROXY", "NO_PROXY"] {
        command.env_remove(name).env_remove(name.to_lowercase());
    }
    command.envs(variables.iter().copied());
    command
}

/// What the proxy is asked when the program first connects to an HTTPS API, with `API` for the
/// API's address. `None` if the program goes there directly. In `variables`, `PROXY` is the proxy's address.
fn asked_of_proxy(variables: &[(&str, &str)]) -> Option<String> {
    let [api, proxy] = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let [api_at, proxy_at] = [&api, &proxy].map(|one| one.local_addr().unwrap().to_string());
    let (on_arrival, arrivals) = channel();
    for (listener, is_proxy) in [(api, false), (proxy, true)] {
        let on_arrival = on_arrival.clone();
        std::thread::spawn(move || {
            let mut input = BufReader::new(listener.accept().unwrap().0);
            let head = is_proxy.then(|| {
                let lines = input.by_ref().lines().map(Result::unwrap);
                let head = Vec::from_iter(lines.take_while(|line| !line.is_empty()));
                write!(input.get_mut(), "HTTP/1.1 200 OK\r\n\r\n").unwrap();
                head.join("\n")
            });
            on_arrival.send((head, input.fill_buf().unwrap()[0]))
        });
    }
    let remote = Remote::new();
    let mut command = download(&remote, &[]);
    for (name, value) in variables {
        command.env(name, value.replace("PROXY", &proxy_at));
    }
    command.env("GITHUB_API_URL", format!("https://{api_at}/api/v3"));
    let mut child = command.stderr(Stdio::null()).spawn().unwrap();
    let arrival = arrivals.recv_timeout(Duration::from_secs(60));
    child.kill().unwrap();
    child.wait().unwrap();
    let (head, first_byte) = arrival.unwrap();
    assert_eq!(first_byte, HANDSHAKE);
    head.map(|head| head.replace(&api_at, "API"))
}

#[test]
fn https_is_tunnelled_and_the_proxy_sees_its_password_but_no_token() {
    let head = asked_of_proxy(&[("HTTPS_PROXY", "http://me:secret@PROXY")]).unwrap();
    assert!(head.starts_with("CONNECT API "), "{head}");
    assert!(head.contains("Basic bWU6c2VjcmV0"), "{head}");
    assert!(!head.contains(TOKEN), "{head}");
}

#[test]
fn the_variables_rank_as_they_do_for_curl() {
    let is_proxied = |variables: &[_]| asked_of_proxy(variables).is_some();
    assert!(is_proxied(&[("all_proxy", "PROXY")]));
    assert!(is_proxied(&[
        ("https_proxy", "http://PROXY"),
        ("ALL_PROXY", "socks5://PROXY")
    ]));
    assert!(!is_proxied(&[("HTTP_PROXY", "http://PROXY")]));
    assert!(!is_proxied(&[
        ("HTTPS_PROXY", "http://PROXY"),
        ("NO_PROXY", "localhost, 127.0.0.1")
    ]));
}

#[test]
fn a_proxy_that_cannot_be_used_is_refused_and_plain_http_takes_none() {
    let remote = Remote::new();
    let address = remote.server.site().trim_start_matches("http://");
    let socks = format!("socks5://me:secret@{address}");
    let mut command = download(&remote, &[("ALL_PROXY", &socks)]);
    Output::of(&mut command).success();
    let output = Output::of(command.env("GITHUB_API_URL", format!("https://{address}/api/v3")));
    assert_fails(&output, 2, &["ALL_PROXY does not name an HTTP proxy"]);
    assert!(!output.stderr.contains("secret"), "{output:?}");
}
