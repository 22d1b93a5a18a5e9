# Ways to learn what the model asks of R's own functions.

# Gives `name` a new value in `home`, wherever that is locked.
rebind <- function(name, home, value) {
  locked <- bindingIsLocked(name, home)
  if (locked) unlockBinding(name, home)
  assign(name, value, home)
  if (locked) lockBinding(name, home)
}

# Has a function of base R call `hook` as it returns, with these expressions of its own frame.
# A wrapper would not do, since it would change what the function takes to be its caller.
call_on_exit <- function(name, hook, arguments) {
  original <- get(name, baseenv())
  exit <- call("on.exit", as.call(c(hook, arguments)))
  body(original) <- call("{", exit, body(original))
  rebind(name, baseenv(), original)
}

# Replaces a package's function, for those too that have imported or attached it already.
replace_everywhere <- function(name, package, value) {
  original <- get(name, asNamespace(package))
  imports <- lapply(loadedNamespaces(), function(loaded) parent.env(asNamespace(loaded)))
  for (home in c(asNamespace(package), imports, lapply(search(), as.environment))) {
    if (identical(get0(name, home, inherits = FALSE), original)) rebind(name, home, value)
  }
}
