# Usage: sh guardian.sh FOLDER COMMAND...
#
# Runs the command once a line arrives on standard input, and ends it at the next line or the end of input.
# The kernel closes that pipe however fdc dies, so neither the command nor the folder outlives it.
# This must be the leader of its own process group.
folder=$1
shift
status=1

# Killed by a broken pipe, MiniZinc would leave its solver running.
trap '' PIPE

if read -r _; then
    exec 3<&0
    TMPDIR=$folder "$@" </dev/null 3<&- &
    command=$!
    trap '' TERM
    {
        # MiniZinc can miss a signal that comes just as it starts the solver, so it may get several.
        while read -r _; do kill -s TERM 0; done
        for _ in 1 2 3 4 5 6 7 8 9 10; do
            kill -s TERM 0
            sleep 0.1
        done
        kill -s KILL "$command"
    } <&3 >/dev/null 2>&1 &
    exec 2>/dev/null
    wait "$command"
    status=$?
    kill -s KILL "$!"
    wait "$!"
fi
rm -rf -- "$folder"
exit "$status"
