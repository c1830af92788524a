#!/bin/sh
# Builds and installs the libraries, the header, the Fortran sources, and files for pkg-config and CMake.
#
#   tools/c/install.sh [--debug] [--s3] PREFIX
#
# DESTDIR, if set, goes in front of every path that is written.
set -eu

profile=release folder=release
if [ "${1-}" = --debug ]; then
    profile=dev folder=debug
    shift
fi
features=
if [ "${1-}" = --s3 ]; then
    features=--features=s3
    shift
fi
case $#:${1-} in
    1:/*) prefix=$1 ;;
    1:[!-]*) prefix=$PWD/$1 ;;
    *) echo "usage: $0 [--debug] [--s3] PREFIX" >&2 && exit 2 ;;
esac

here=$(cd "$(dirname "$0")" && pwd)
target=${CARGO_TARGET_DIR:-$here/../../target}
# The name is given here: from a build script it would reach every library that depends on this one.
cargo rustc --manifest-path "$here/Cargo.toml" --profile $profile $features --target-dir "$target" \
    -- -C link-arg=-Wl,-soname,libmeshstore.so.0
version=$(cargo pkgid --manifest-path "$here/Cargo.toml" | sed 's/.*[@#]//')

to=${DESTDIR-}$prefix
mkdir -p "$to/lib/pkgconfig" "$to/lib/cmake/meshstore" "$to/include" "$to/share/meshstore"
install -m 755 "$target/$folder/libmeshstore_c.so" "$to/lib/libmeshstore.so.0"
ln -sf libmeshstore.so.0 "$to/lib/libmeshstore.so"
install -m 644 "$target/$folder/libmeshstore_c.a" "$to/lib/libmeshstore.a"
install -m 644 "$here"/include/*.h "$to/include"
# Each source is installed with what it includes, so that it can be copied and compiled anywhere.
for source in "$here"/fortran/*.f90; do
    awk -F "'" -v folder="$here/fortran/" '
        /^ *include / { while ((getline line <(folder $2)) > 0) print line; next }
        { print }' "$source" >"$to/share/meshstore/${source##*/}"
done
install -m 644 "$here/meshstore-config.cmake" "$to/lib/cmake/meshstore"
cat >"$to/lib/cmake/meshstore/meshstore-config-version.cmake" <<END
# What one version has, all later ones have.
set(PACKAGE_VERSION $version)
if(NOT PACKAGE_VERSION VERSION_LESS PACKAGE_FIND_VERSION)
  set(PACKAGE_VERSION_COMPATIBLE TRUE)
endif()
if(PACKAGE_VERSION VERSION_EQUAL PACKAGE_FIND_VERSION)
  set(PACKAGE_VERSION_EXACT TRUE)
endif()
END
cat >"$to/lib/pkgconfig/meshstore.pc" <<END
prefix=$prefix
libdir=\${prefix}/lib
includedir=\${prefix}/include
fortran_sources=\${prefix}/share/meshstore/meshstore_c.f90 \${prefix}/share/meshstore/meshstore.f90

Name: meshstore
Description: A persistent, memory-mapped, crash-safe mesh database for simulation
Version: $version
Cflags: -I\${includedir}
Libs: -L\${libdir} -lmeshstore
Libs.private: -lpthread -ldl -lm
END
echo "installed meshstore $version in $to"
