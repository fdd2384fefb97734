//! Unloading a `cdylib` that has used the library.

use std::ffi::{CStr, CString, c_void};
use std::{fs, mem, process, thread};

use crate::support::library::{builds, rustc_with};
use crate::support::process::os_threads;
use crate::support::wait_until;
use crate::tools::*;

/// Builds and loads the plugin, calls `functions`, and unloads it with none of its threads left.
fn load_call_and_unload(functions: &[&CStr]) {
    let path = format!(
        "{}/plugin-{}.so",
        env!("CARGO_TARGET_TMPDIR"),
        process::id()
    );
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/host/fixtures/plugin.rs");
    let built = builds().any(|build| {
        let mut rustc = rustc_with(&build);
        rustc
            .args(["--crate-type=cdylib", "-o", &path, source])
            .status()
            .unwrap()
            .success()
    });
    assert!(built, "the plugin compiles against no build of the library");

    let (name, threads) = (CString::new(&*path).unwrap(), os_threads().len());
    // SAFETY: it is our own library, which runs nothing as it loads.
    let plugin = unsafe { libc::dlopen(name.as_ptr(), libc::RTLD_NOW) };
    assert!(!plugin.is_null());
    fs::remove_file(&path).unwrap();
    let functions = Vec::from_iter(functions.iter().map(|function| {
        // SAFETY: each of the plugin's functions has this type.
        unsafe {
            mem::transmute::<*mut c_void, Option<extern "C" fn()>>(libc::dlsym(
                plugin,
                function.as_ptr(),
            ))
        }
    }));
    // On a thread that ends, since a live thread's thread-locals keep a library loaded.
    let call_all = move || {
        functions
            .into_iter()
            .for_each(|function| function.unwrap()())
    };
    thread::spawn(call_all).join().unwrap();

    // SAFETY: nothing of the plugin is used from here on.
    assert_eq!(unsafe { libc::dlclose(plugin) }, 0);
    let mapped = fs::read_to_string("/proc/self/maps")
        .unwrap()
        .contains(&path);
    assert!(!mapped, "something keeps the plugin loaded");
    // A helper that was left behind would crash when it next woke.
    wait_until(|| os_threads().len() == threads);
}

isolated! {
    fn a_lone_waiter_leaves_nothing_behind() {
        load_call_and_unload(&[c"wait_alone"]);
    }

    fn a_stopped_helper_leaves_nothing_behind() {
        load_call_and_unload(&[c"wait_with_a_timeout", c"stop"]);
    }
}
