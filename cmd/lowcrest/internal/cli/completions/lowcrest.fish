# Tab completion for lowcrest in fish.
function __lowcrest_complete
    set -l words (commandline -opc)
    set -l current (commandline -ct)
    set -l program (string replace -r '^~' $HOME -- $words[1])
    for line in ($program __complete $words[2..] "$current" 2>/dev/null)
        if test "$line" = :files
            __fish_complete_path (string replace -r -- '^--[^=]*=' '' "$current")
        else
            printf '%s\n' $line
        end
    end
end
complete -c lowcrest -f -a '(__lowcrest_complete)'
