# Runs one interpreter, and sees to it that nothing it started outlives it or its worker.
#
# Arguments: LIFELINE FOLDER CHANNEL PROGRAM [ARGUMENT...]
# LIFELINE is a pipe that the worker holds open and never writes to, so it ends when the worker
# lets go or dies, even by SIGKILL. FOLDER is removed at the end. The protocol arrives on standard
# input and output, and CHANNEL says whether PROGRAM gets it there or on descriptors 3 and 4.

lifeline=$1 folder=$2 channel=$3
shift 3
ulimit -c 0

exec 3<&0 4>&1 </dev/null >&2
if [ "$channel" = standard ]; then
    "$@" <&3 >&4 3<&- 4>&- &
else
    "$@" &
fi
interpreter=$!
exec 3<&- 4>&-
trap '' HUP INT PIPE TERM

# On Linux this shell adopts every orphan among its descendants, even one in a new session.
# Elsewhere, and if this shell has been killed, the process group has to do.
children=/proc/$$/task/$$/children
(
    read -r _ <"$lifeline"
    if read -r adopted <"$children" || [ -n "$adopted" ]; then
        kill -KILL "$interpreter"
    else
        rm -rf "$folder"
        kill -KILL 0
    fi
) 2>/dev/null &

exec 2>/dev/null
wait "$interpreter"
status=$?

# Each round orphans the next generation. Waiting for the subshell reaps those already dead.
while adopted=; read -r adopted <"$children"; [ -n "$adopted" ]; do
    kill -KILL $adopted || break
    (:)
done
rm -rf "$folder"
exit "$status"
