# Stands in for the project's .Rprofile, and runs it while watching which files it reads.
#
# R has started in the project's folder if this machine has it, so relative paths and renv work.
local(envir = new.env(parent = baseenv()), {
  root <- Sys.getenv("REPLICARLO_ADAPTER")
  for (part in c("hooks.R", "files.R")) sys.source(file.path(root, part), environment())
  watch_files()
  # Another R that the model starts is not to come here.
  Sys.unsetenv("R_PROFILE_USER")
  failure <- tryCatch({
    source(file.path(root, "project.Rprofile"))
    NULL
  }, error = conditionMessage)
  options(replicarlo.profile = list(opened = opened, failure = failure))
})
