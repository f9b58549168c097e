# Unpacks the crates of a source package. make runs it in src/.

quit(status = utils::untar("rust/vendor.tar.xz", tar = "internal"))
