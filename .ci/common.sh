# What several steps share. It gives each a folder `work`, which is removed at the end.

root=$PWD
work=$(mktemp -d)
trap 'wait; rm -rf "$work"' EXIT

# Builds the wheel, and installs it with what it declares into the new environment $work/venv.
# The arguments go to pip.
install_wheel() {
    pip wheel --quiet --no-deps --no-build-isolation --wheel-dir "$work" \
        --config-settings build-args='--profile dev' "$root"
    python -m venv --without-pip "$work/venv"
    pip --python "$work/venv/bin/python" install --quiet --no-compile \
        "$work"/meshstore-*-abi3-*.whl "$@"
}

# Lets that environment see the test tools, behind its own packages.
share_tools() {
    local packages='import sysconfig; print(sysconfig.get_path("purelib"))'
    python -c "$packages" >"$("$work/venv/bin/python" -c "$packages")/tools.pth"
}
